"""How well each way of filling gaps recovers known grades that are hidden from it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from downturn.base.periods import Window
from downturn.credit.migration.gaps.filling import fill
from downturn.credit.migration.gaps.panel import MISSING, Gaps, Panel
from downturn.credit.migration.sample_years import inside
from downturn.errors import StudyError, WarningKind, warn
from downturn.study.migration_firms import Network

METHODS = ("neural_network", "markov", "carry_forward")
COLUMNS = ["method", "length", "chosen", "masked", "accuracy", "within_one"]


def masked_runs(panel: Panel, sample: Window, seed: int) -> Gaps:
    """At most one run a firm, of one or two years, placed at random where a real gap could be filled."""
    random = np.random.default_rng(seed)
    length = random.integers(1, 3, size=len(panel.firms))
    hideable = (panel.grade != MISSING) & ~panel.defaulted & inside(sample, panel.years)
    hideable, known = (np.pad(marks, ((0, 0), (0, 2))) for marks in (hideable, panel.outcomes != MISSING))
    room = np.where((length == 1)[:, None], known[:, 2:-1], hideable[:, 2:-1] & known[:, 3:])
    possible = (panel.grade[:, :-1] != MISSING) & hideable[:, 1:-2] & room
    # Firms with short histories keep theirs more often, so about a tenth of the grades is hidden at most.
    firm = np.flatnonzero(random.random(len(length)) < possible.sum(axis=1) / 15)
    first = (random.random(possible[firm].shape) * possible[firm]).argmax(axis=1) + 1 if len(firm) else firm
    return Gaps(firm, first, length[firm])


def masked_accuracy(
    panel: Panel, chosen: str, network: Network, macro: pd.DataFrame | None, sample: Window
) -> pd.DataFrame:
    """Every method learns afresh from the panel without the hidden grades."""
    runs = masked_runs(panel, sample, network.seed)
    cells, length = runs.cells(), np.repeat(runs.length, runs.length)
    hidden = panel.grade.copy()
    hidden[cells] = MISSING
    rows = []
    for method in METHODS if len(runs.firm) else ():
        try:
            guessed = fill(replace(panel, grade=hidden), runs, method, network, macro, sample)
        except StudyError as error:
            warn(WarningKind.ESTIMATION, f"the accuracy of `{method}` on masked grades is not reported: {error}")
            continue
        miss = np.abs(guessed[cells] - panel.grade[cells])
        for label, misses in (("1", miss[length == 1]), ("2", miss[length == 2]), ("all", miss)):
            if len(misses):
                rows.append((method, label, method == chosen, len(misses), np.mean(misses == 0), np.mean(misses <= 1)))
    return pd.DataFrame(rows, columns=COLUMNS)
