"""What a notebook shows of a results folder. Charts are cut from the report, so the two never differ."""

import html
import re
from dataclasses import dataclass
from pathlib import Path

from downturn.audit.folder import Folder, read_rows
from downturn.base.formats import chance, counted, number, percent
from downturn.errors import StudyError, listing, suggestion

_SECTION_OR_CHART = re.compile(r'<h2>([^<]*)|<h3>([^<]*)|(<figure class="chart.*?</figure>)', re.DOTALL)
_HEADLINE = {
    "engine": str,
    "scenario": str,
    "opening_ratio": percent,
    "lowest_ratio": percent,
    "lowest_period": str,
    "loss": number,
    "breach_probability": chance,
    "any_breach_probability": chance,
}


@dataclass(frozen=True, repr=False)
class Chart:
    name: str
    html: str
    """The chart with its styles, which reach nothing else on a page."""

    def __repr__(self) -> str:
        return f"<Chart {self.name!r}>"

    def _repr_html_(self) -> str:
        return self.html


def report_charts(report: Path) -> dict[str, Chart]:
    if not report.is_file():
        raise StudyError(f"there is no {report} to take charts from. Build the report stage.")
    page = report.read_text(encoding="utf-8")
    styles = page.partition("<style>")[2].partition("</style>")[0]
    charts: dict[str, Chart] = {}
    section, heading = "Summary", ""
    for new_section, new_heading, figure in _SECTION_OR_CHART.findall(page):
        if new_section:
            section, heading = new_section.strip(), ""
        heading = new_heading.strip() or heading
        if figure:
            title = figure.partition("<b>")[2].partition("</b>")[0]
            name = html.unescape(": ".join(filter(None, [section, heading, title])))
            repeats = sum(other.partition(" #")[0] == name for other in charts)
            name += f" #{repeats + 1}" if repeats else ""
            charts[name] = Chart(name, _scoped(figure, styles))
    return charts


def _scoped(figure: str, styles: str) -> str:
    """By CSS nesting. The report's rules for the whole page become those of the box around the chart."""
    nested = re.sub(r"^(:root|html|body) ", "& ", styles.partition("@media")[0], flags=re.MULTILINE)
    return f'<div class="downturn-chart"><style>.downturn-chart {{ max-width: 1120px; {nested} }}</style>{figure}</div>'


def choose_chart(charts: dict[str, Chart], wanted: str) -> Chart:
    folded = wanted.casefold()
    exact = [name for name in charts if folded in (name.casefold(), name.casefold().rpartition(": ")[2])]
    names = exact or [name for name in charts if folded in name.casefold()]
    if len(names) > 1:
        raise KeyError(f"several charts match '{wanted}': {listing(map(repr, names))}. Give more of the name.")
    if not names:
        raise KeyError(f"there is no chart '{wanted}'. {suggestion(wanted, charts)}")
    return charts[names[0]]


def headline_html(folder: Folder) -> str:
    warnings = {message for record in folder.jobs.values() for message in record.get("warnings", ())}
    caption = f"{counted(len(folder.records), 'table')} and {counted(len(warnings), 'warning')} in {folder.path}"
    if "stress/headline" not in folder.records:
        return f"<p>{html.escape(caption)}: {html.escape(listing(folder.records, 12))}</p>"
    rows = read_rows(folder.table_path("stress/headline")).to_pandas()
    columns = {name: show for name, show in _HEADLINE.items() if name in rows}
    edited = " The headline was edited after Downturn wrote it." if folder.damage("stress/headline.parquet") else ""
    table = rows[list(columns)].to_html(index=False, formatters=columns, na_rep="", border=0)
    return f"{table}<p>{html.escape(caption)}.{edited}</p>"
