"""The banks that `portfolio.banks.detail` names."""

from collections.abc import Sequence

import pandas as pd

from downturn.errors import StudyError, listing, suggestion


def chosen_banks(wanted: Sequence[str], included: pd.DataFrame, skipped: pd.DataFrame) -> list[str]:
    """The id of each bank that is named by its id, or by a name that no other has."""
    ids = []
    for text in wanted:
        found, left_out = (_named(text, banks) for banks in (included, skipped))
        if len(found) == 1:
            ids.append(found["bank"].item())
            continue
        if len(found):
            fault = f"several banks are called '{text}'. Give the id: {listing(found['bank'])}."
        elif len(left_out):
            fault = f"'{text}' is left out, since {left_out['reason'].iloc[0]}. Complete its figures."
        else:
            fault = (
                f"there is no bank '{text}'. {suggestion(text, filter(None, [*included['bank'], *included['name']]))}"
            )
        raise StudyError(f"portfolio.banks.detail: {fault}")
    return list(dict.fromkeys(ids))


def _named(text: str, banks: pd.DataFrame) -> pd.DataFrame:
    by_id = banks[banks["bank"] == text]
    return by_id if len(by_id) else banks[banks["name"].str.casefold() == text.casefold()]
