"""A stress test written out from the manual's formulas. It keeps every draw and uses only published estimates."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtr, ndtri

VARIABLES, GRADES, STATES = ["gdp", "jobs"], ["A", "BB", "CCC"], ["A", "BB", "CCC", "D"]
RISK_WEIGHTS = np.array([0.5, 1.0, 1.5])
STEPS, DRAWS = 8, 100_000


def estimates(table, **where):
    for key, value in where.items():
        table = table[table[key] == value]
    return table.set_index("term")["estimate"]


def square(table, rows, columns, values, order):
    return table.pivot(index=rows, columns=columns, values=values).loc[order, order].to_numpy()


class Economy:
    """The VAR(1), stacked over the horizon: path = baseline + responses @ innovations, each (steps × variables)."""

    def __init__(self, results):
        equations = [estimates(results["macro/coefficients"], variable=name) for name in VARIABLES]
        self.constants = np.array([equation["const"] for equation in equations])
        self.slopes = np.array([[equation[f"lag({name}, 1)"] for name in VARIABLES] for equation in equations])
        self.sigma = square(results["macro/covariance"], "variable", "other", "covariance", VARIABLES)
        series = results["series"].pivot(index="period", columns="series", values="value")
        path = [series[VARIABLES].iloc[-1].to_numpy()]
        for _ in range(STEPS):
            path.append(self.constants + self.slopes @ path[-1])
        self.baseline = np.concatenate(path[1:])
        powers = (np.kron(np.eye(STEPS, k=-lag), np.linalg.matrix_power(self.slopes, lag)) for lag in range(STEPS))
        self.responses = sum(powers)

    def innovations_given(self, gdp):
        """The mean and covariance of the innovations, given the first values of GDP."""
        covariance, fixed = np.kron(np.eye(STEPS), self.sigma), 2 * np.arange(len(gdp))
        rows = self.responses[fixed]
        gain = covariance @ rows.T @ np.linalg.inv(rows @ covariance @ rows.T)
        return gain @ (np.array(gdp) - self.baseline[fixed]), covariance - gain @ rows @ covariance

    def path_given(self, gdp):
        """The mean and standard deviation of the path, each (steps, variables)."""
        mean, covariance = self.innovations_given(gdp)
        variances = np.diag(self.responses @ covariance @ self.responses.T).clip(0)
        return (self.baseline + self.responses @ mean).reshape(-1, 2), np.sqrt(variances).reshape(-1, 2)

    def draw(self, gdp, random):
        """Paths and innovations, each (draws, steps, variables)."""
        innovations = random.multivariate_normal(*self.innovations_given(gdp), DRAWS, method="eigh")
        paths = self.baseline + innovations @ self.responses.T
        return paths.reshape(DRAWS, STEPS, 2), innovations.reshape(DRAWS, STEPS, 2)


@dataclass
class Draws:
    """Arrays of (draws, steps). Losses and income are cumulative."""

    losses: dict
    income: np.ndarray
    rwa: np.ndarray
    rate: np.ndarray
    matrices: np.ndarray | None = None

    @property
    def loss(self):
        return sum(self.losses.values())

    def ratio(self, capital):
        return (capital + self.income - self.loss) / self.rwa


def default_rate(results, paths, innovations, random):
    portfolio, regressors = results.study["portfolio"], {"firms": 0, "cards": 1}
    correlation = square(results["default_rate/factor_correlation"], "segment", "other", "correlation", [*regressors])
    factors = random.multivariate_normal([0, 0], correlation, (DRAWS, STEPS))
    losses, performing, defaults = {}, 0, 0
    for segment, at in regressors.items():
        fit, held = estimates(results["default_rate/coefficients"], segment=segment), portfolio["segments"][segment]
        threshold = fit["const"] + fit[VARIABLES[at]] * paths[..., at]
        rate = ndtr((threshold - np.sqrt(fit["rho"]) * factors[..., at]) / np.sqrt(1 - fit["rho"]))
        left = held["exposure"] * np.cumprod(1 - rate, axis=1)
        losses[segment] = held["lgd"] * (held["exposure"] - left)
        performing += left / (1 - rate)
        defaults += left / (1 - rate) * rate
    income = np.cumsum(performing, axis=1) * portfolio["income"] / 4
    return Draws(losses, income, portfolio["rwa"] - sum(losses.values()), defaults / performing)


def portfolio_view(results, paths, innovations, random):
    portfolio, fit = results.study["portfolio"], estimates(results["portfolio_view/coefficients"])
    joint = square(results["portfolio_view/covariance"], "variable", "other", "covariance", ["firms", *VARIABLES])
    loadings = np.linalg.solve(joint[1:, 1:], joint[0, 1:])
    residuals = innovations @ loadings + random.normal(
        0, np.sqrt(joint[0, 0] - loadings @ joint[0, 1:]), (DRAWS, STEPS)
    )
    opening, held = results["portfolio_view/fitted"]["observed"].iloc[-1], portfolio["segments"]["firms"]
    logits = np.full((DRAWS, STEPS + 1), logit(opening))
    for step in range(STEPS):
        expected = fit["const"] + fit["own_lag_1"] * logits[:, step] + fit["gdp"] * paths[:, step, 0]
        logits[:, step + 1] = expected + residuals[:, step]
    performing = held["exposure"] * (1 - expit(logits)) / (1 - opening)
    loss = held["lgd"] * (held["exposure"] - performing[:, 1:])
    income = np.cumsum(performing[:, :-1], axis=1) * portfolio["income"] / 4
    return Draws({"firms": loss}, income, portfolio["rwa"] - loss, expit(logits[:, 1:]))


def shifted(matrix, shifts):
    """Rows of transition probabilities under probit shifts. The axes of `shifts` come first."""
    or_worse = np.cumsum(np.asarray(matrix)[:, ::-1], axis=1)[:, ::-1]
    moved = ndtr(ndtri(or_worse[:, 1:].clip(0, 1)) + np.asarray(shifts)[..., None, None])
    return -np.diff(moved, prepend=1, append=0)


def without_cycle(results):
    """The matrix whose mean over the sample's normal shifts is the study's, by the closed form of a probit."""
    means, sigma = results["migration/shifts"]["fitted"].to_numpy(), results["migration/cycle_fit"]["sigma"].item()

    def centred(chance):
        if not 1e-12 < chance < 1 - 1e-12:
            return round(chance)
        return ndtr(brentq(lambda score: ndtr((score + means) / np.hypot(1, sigma)).mean() - chance, -9, 9))

    or_worse = np.cumsum(np.asarray(results.study["migration"]["matrix"])[:, ::-1], axis=1)[:, ::-1]
    return -np.diff(np.vectorize(centred, otypes=[float])(or_worse), append=0)


def migration(results, paths, innovations, random):
    portfolio, fit = results.study["portfolio"], estimates(results["migration/coefficients"])
    book, years = portfolio["book"], STEPS // 4
    residuals = random.normal(0, results["migration/cycle_fit"]["sigma"].item(), (DRAWS, years))
    shifts = fit["const"] + fit["gdp"] * paths[..., 0].reshape(DRAWS, years, 4).mean(axis=2) + residuals
    matrices = shifted(without_cycle(results), shifts)
    losses, held = {}, np.zeros((DRAWS, years + 1, len(STATES)))
    for at, grade in enumerate(GRADES):
        counts = np.zeros(held.shape, dtype=int)
        counts[:, 0, at] = book["obligors"][grade]
        for year in range(years):
            counts[:, year + 1] = random.multinomial(counts[:, year, :-1], matrices[:, year]).sum(axis=1)
            counts[:, year + 1, -1] += counts[:, year, -1]
        exposures = counts * book["exposure"][grade] / book["obligors"][grade]
        losses[grade] = book["lgd"] * exposures[:, 1:, -1]
        held += exposures
    performing = held[:, :-1, :-1].sum(axis=2)
    rwa = held[:, 1:] @ np.append(RISK_WEIGHTS, 1 - book["lgd"])
    rate = np.diff(held[..., -1]) / performing
    return Draws(losses, np.cumsum(performing, axis=1) * portfolio["income"], rwa, rate, matrices)


def simulate(results, gdp):
    """Each engine's draws, given the first values of GDP."""
    random = np.random.default_rng(0)
    economy = Economy(results).draw(gdp, random)
    return {engine.__name__: engine(results, *economy, random) for engine in (default_rate, portfolio_view, migration)}
