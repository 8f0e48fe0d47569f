"""The specification search of Credit Portfolio View, on simulated monthly data."""

import warnings
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from harness import Row, require, timed
from scipy import special

from downturn.base.periods import Frequency, Window
from downturn.base.time_series import TimeSeries
from downturn.credit.portfolio_view.estimation import estimate
from downturn.credit.portfolio_view.stored import as_tables
from downturn.data.series.dataset import Dataset
from downturn.economy.macro.model import MacroModel
from downturn.errors import StudyWarning
from downturn.study.portfolio_view import PortfolioView

CANDIDATES = [f"x{number:02d}" for number in range(11)]
START, MONTHS, HAC_LAGS, MAX_REGRESSORS = 2000 * 12, 240, 4, 4
Series = dict[str, np.ndarray]


def simulated(sectors: int) -> tuple[Series, Series]:
    generator = np.random.default_rng(1)
    macro = generator.standard_normal((len(CANDIDATES), MONTHS))
    ratios = {}
    for sector in range(sectors):
        drivers = generator.choice(len(CANDIDATES), 2, replace=False)
        changes = 0.01 * macro[drivers].sum(axis=0) + 0.02 * generator.standard_normal(MONTHS)
        ratios[f"sector{sector:02d}"] = special.expit(-3 + changes.cumsum())
    return dict(zip(CANDIDATES, macro, strict=True)), ratios


def search(macro: Series, ratios: Series) -> dict[str, tuple[str, float]]:
    """Each sector's chosen regressors and their BIC, from the whole estimation and its tables."""
    periods = START + np.arange(MONTHS)
    known = {name: TimeSeries.of(Frequency.MONTHLY, periods, values) for name, values in (macro | ratios).items()}
    section = PortfolioView.model_validate(
        {
            "hac_lags": HAC_LAGS,
            "search": {"candidates": dict.fromkeys(CANDIDATES, "+"), "max_regressors": MAX_REGRESSORS},
            "segments": {name: {"rate": name} for name in ratios},
        }
    )
    with warnings.catch_warnings(action="ignore", category=StudyWarning):
        system = estimate(section, Dataset(Frequency.MONTHLY, Window(), {}, known=known), MacroModel.empty(periods[-1]))
    chosen = as_tables(system, dict.fromkeys(ratios, 0), Frequency.MONTHLY)["portfolio_view/search"].query("chosen")
    return {row.segment: (row.regressors, row.bic) for row in chosen.itertuples()}


def search_with_statsmodels(macro: Series, ratios: Series) -> dict[str, tuple[str, float]]:
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.diagnostic import acorr_breusch_godfrey

    chosen, errors = {}, {"maxlags": HAC_LAGS, "use_correction": False}
    for sector, ratio in ratios.items():
        change, ranked = np.diff(special.logit(ratio)), []
        for names in (names for size in range(1, MAX_REGRESSORS + 1) for names in combinations(CANDIDATES, size)):
            design = np.column_stack([np.ones(MONTHS - 2), change[:-1], *(macro[name][2:] for name in names)])
            fit = OLS(change[1:], design).fit(cov_type="HAC", cov_kwds=errors, use_t=True)
            autocorrelated = acorr_breusch_godfrey(fit, 12, result_object=True)[1] < 0.05
            wrong_sign, insignificant = min(fit.params[2:]) < 0, max(fit.pvalues[2:]) > 0.05
            ranked.append((wrong_sign, wrong_sign or insignificant or autocorrelated, fit.bic, "; ".join(names)))
        *_, bic, regressors = min(ranked)
        # statsmodels does not count the residual variance as a parameter.
        chosen[sector] = regressors, bic + np.log(MONTHS - 2)
    return chosen


def bench_sector_search() -> Iterator[Row]:
    data, tenfold = simulated(8), simulated(80)
    ours, larger = timed(lambda: search(*data)), timed(lambda: search(*tenfold), repeats=1)
    theirs = timed(lambda: search_with_statsmodels(*data), repeats=1)
    for sector, (regressors, bic) in ours.answer.items():
        require(regressors == theirs.answer[sector][0], f"the model chosen for {sector}")
        require(abs(bic - theirs.answer[sector][1]) < 1e-6, f"the BIC of {sector}")
    job = "Sector search: 11 candidates, 561 models a sector"
    agreement = "same models, BIC within 1e-6"
    yield Row(f"{job}, 8 sectors", ours, "under 5 s", ours.seconds < 5, "statsmodels loop", theirs, agreement)
    growth = larger.seconds / ours.seconds
    yield Row(f"{job}, 80 sectors", larger, f"at most 12× the 8 sectors (is {growth:.1f}×)", growth <= 12)
