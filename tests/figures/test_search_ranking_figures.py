"""The order of `default_rate/search`, from plain regressions of the rate's probit."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import ndtr, ndtri

from pipeline import build
from small_study import quarters

EFFECTS = {"contrary": 0.12, "idle": -0.004, "strong": -0.08, "weak": -0.03}
"""Every candidate is expected to lower the rate. The one that fits best raises it."""


@pytest.fixture(scope="module")
def sample():
    random = np.random.default_rng(3)
    sample = pd.DataFrame(random.normal(size=(120, 4)), columns=list(EFFECTS))
    sample["rate"] = ndtr(-2.5 + sample @ pd.Series(EFFECTS) + 0.05 * random.normal(size=120))
    return sample.assign(period=quarters())


@pytest.fixture(scope="module")
def searched(tmp_path_factory, sample):
    folder = tmp_path_factory.mktemp("searched")
    sample.to_csv(folder / "data.csv", index=False)
    search = {"candidates": dict.fromkeys(EFFECTS, "-"), "max_regressors": 2}
    study = {
        "frequency": "quarterly",
        "sources": {"data": "data.csv"},
        "series": {name: f'data["{name}"]' for name in EFFECTS},
        "default_rate": {"segments": {"firms": {"rate": 'data["rate"]', "search": search}}},
    }
    return build(folder, study, "default_rate")


@pytest.fixture(scope="module")
def models(sample):
    rows = {}
    for terms in [*combinations(EFFECTS, 1), *combinations(EFFECTS, 2)]:
        fit = sm.OLS(ndtri(sample["rate"]), sm.add_constant(sample[list(terms)])).fit()
        wrong, insignificant = (fit.params[1:] > 0).sum(), (fit.pvalues[1:] > 0.05).sum()
        rows["; ".join(terms)] = {"wrong": wrong, "broken": wrong + insignificant, "bic": fit.bic}
    return pd.DataFrame(rows).T


def test_the_best_model_that_breaks_no_rule_is_chosen(searched, models):
    table, sound = searched["default_rate/search"].sort_values("rank"), models.query("broken == 0").sort_values("bic")
    assert models["bic"].idxmin() == "contrary; strong" and len(sound) > 1
    assert table["rank"].tolist() == list(range(1, 11))
    assert table["regressors"][: len(sound)].tolist() == sound.index.tolist()
    assert table["passed"].tolist() == [rank <= len(sound) for rank in range(1, 11)]
    assert table["chosen"].tolist() == [True] + [False] * 9
    assert searched["default_rate/coefficients"]["term"].tolist() == ["const", *sound.index[0].split("; "), "rho"]


def test_models_that_break_like_rules_are_in_the_order_of_their_bic(searched, models):
    ranks = searched["default_rate/search"].set_index("regressors")["rank"]
    for _, alike in models.groupby(["wrong", "broken"]):
        assert ranks[alike.sort_values("bic").index].is_monotonic_increasing
