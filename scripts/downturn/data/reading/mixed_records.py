"""Files of records that hold several tables in one: the same loans at two dates, or two agencies' ratings."""

import re
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from downturn.base.arrays import Integers
from downturn.data.reading.labels import parse_label
from downturn.data.reading.vocabulary import heading_word, names_time, plain
from downturn.errors import StudyError, WarningKind, listing, warn

if TYPE_CHECKING:
    from downturn.data.reading.records import Records

_REPORTING_DATE = re.compile(
    r"(report(ing)?|snapshot|asof|asat|cutoff|cob|eop|(month|quarter|year|period)end|endof(month|quarter|year|period))"
    r"(date|dt|period|month)?|(ref(erence)?|balance|position|extract|berichts)(date|dt|period|month|datum)|repdte|fy"
)
_CONTRACT_DATE = re.compile(r"matur|orig|start|end|due|expir|issu|open|rating|review|default|found|estab|fail")
_KIND_OF_RATING = re.compile(
    r".*agen(c|tur|z).*|rater|ratedby|provider|source|cra|ecai|(rating)?(type|scale|term|class)"
)
# These may also change for good, as when a new model comes in.
_PERHAPS_A_KIND = re.compile(
    r"(?!.*(action|outlook|watch|event|change|reason|announce))"
    r".*(type|typ$|art$|scale|term|class|source|quelle|provider|model|currency|ccy|senior|instrument|cusip|isin).*"
)
_AGENCY = re.compile(r"s ?& ?p.*|sp|standard ?(&|and) ?poor.*|mood[yi].*|fitch.*|dbrs.*|kbra|kroll.*|scope.*|jcr|r&i")
_MOST_KINDS = 12


def refuse_several_dates(records: "Records", id_column: str | None, even_unrepeated: bool = False) -> None:
    """For a file that must show one day. Its amounts would otherwise be added up over the dates.

    With `even_unrepeated`, a column that is plainly the reporting date is refused although no id has two dates.
    """
    for name in records.columns:
        word = heading_word(name)
        is_reporting = bool(_REPORTING_DATE.fullmatch(word))
        if name in (id_column, *records.filtered) or (_CONTRACT_DATE.search(word) and not is_reporting):
            continue
        codes, texts = records.categories(name)
        is_named = names_time(name) or is_reporting
        if np.count_nonzero(texts != "") < 2 or not all(_is_date(text, is_named) for text in texts if text):
            continue
        if id_column:
            ids = records.categories(id_column)[0]
            repeated_share = float(np.mean(_values_per_id(ids, codes) > 1))
            # Under a plain heading, such as Date, a borrower's loans may have dates of their own.
            is_snapshot = is_reporting or (is_named and all(_ends_a_month(text) for text in texts if text))
            is_repeated = repeated_share > (0 if is_snapshot else 0.5)
        else:
            is_repeated = is_named
        if (is_repeated and len(texts) <= len(codes) / 2) or (even_unrepeated and is_named):
            row = records.rows[np.argmax(codes != codes[0])]
            raise StudyError(
                f"{records.path} has several dates under '{name}': {listing(texts, 4)} (rows {records.rows[0]} and "
                f"{row}). Choose one with `where: {{{name}: {max(texts, key=_in_time)}}}`."
            )


def _in_time(text: str) -> tuple[int, ...]:
    label = parse_label(text)
    return next(iter(label.readings.values()))[1:] if label else ()


def _is_date(text: str, is_named: bool) -> bool:
    """Without a heading that says so, a number is a date only if it is written in full, as 20200630 is."""
    label = parse_label(text)
    return label is not None and (is_named or not label.bare or len(text) == 8)


def _ends_a_month(text: str) -> bool:
    label = parse_label(text)
    return label is not None and any(reading.day >= 28 for reading in label.readings.values())


def warn_of_mixed_histories(records: "Records", issuer: Integers, dates: np.ndarray, used: Collection[str]) -> None:
    for name in sorted(set(records.columns).difference(map(records.column, used))):
        codes, texts = records.categories(name)
        agencies = len(texts) <= _MOST_KINDS and sum(bool(_AGENCY.fullmatch(plain(text))) for text in texts) > 1
        is_kind = agencies or (len(texts) <= _MOST_KINDS and _KIND_OF_RATING.fullmatch(heading_word(name)))
        if not (is_kind or (_PERHAPS_A_KIND.fullmatch(heading_word(name)) and _run_side_by_side(issuer, dates, codes))):
            continue
        if mixed := np.count_nonzero(_values_per_id(issuer, codes) > 1):
            warn(
                WarningKind.SUSPECT_INPUT,
                f"{records.path}: {mixed:,} issuers have ratings under more than one '{name}' ({listing(texts, 4)}), "
                f"and their disagreement counts as migration. Choose one with `where`, or add '{name}' to `id`.",
            )


def _run_side_by_side(issuer: Integers, dates: np.ndarray, kinds: Integers) -> bool:
    """Whether a tenth of the issuers come back to a kind that they had left."""
    order = np.lexsort((kinds, dates, issuer))
    issuer, kinds = issuer[order], kinds[order]
    starts = np.append(True, (np.diff(issuer) != 0) | (np.diff(kinds) != 0))
    return bool(np.mean(np.bincount(issuer[starts]) > _values_per_id(issuer, kinds)) > 0.1)


def _values_per_id(ids: Integers, codes: Integers) -> Integers:
    count = int(codes.max()) + 1
    return np.bincount(np.unique(ids.astype(np.int64) * count + codes) // count)
