"""The report as one HTML page."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from downturn import __version__
from downturn.report.blocks import present
from downturn.report.results import Results
from downturn.report.sections import (
    accounts,
    answer,
    backtest,
    bank_page,
    capital,
    checks,
    cycle,
    data,
    default_rate,
    grades,
    losses,
    macro,
    matrices,
    model_risk,
    portfolio_view,
    projections,
    provenance,
    scenarios,
    system,
)

_DETAILS = (
    *(system, scenarios, projections, losses, accounts, capital, model_risk),
    *(macro, default_rate, portfolio_view, checks, grades, matrices, cycle),
    *(backtest, data),
)
_SUMS = ("losses", "accounts", "capital", "model-risk")


def render_page(results: Results, in_workbook: Collection[str]) -> str:
    details = [section for module in _DETAILS if (section := module.section(results))]
    if results.has("banks/system"):
        # Or "no path breaches a minimum" would seem to speak of every bank.
        details = [replace(own, lead=f"All banks added up: {own.lead}") if own.id in _SUMS else own for own in details]
    # A study of many banks has their section first, and then the pages of single banks.
    sections = [answer.section(results, details), *details[:1], *bank_page.sections(results), *details[1:]]
    sections += filter(None, [provenance.warnings(results), provenance.section(results, in_workbook)])
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        version=__version__,
        study=results.study,
        facts=answer.facts(results),
        sections=[replace(section, blocks=present(section.blocks)) for section in sections],
        warned=Counter(results["warnings"]["stage"]),
    )
