"""Maximum likelihood for correlated, common and AR(1) factors."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from downturn.base.arrays import Booleans, Floats
from downturn.credit.default_rate.estimate import FACTOR_TERMS, Estimate, SegmentEstimate
from downturn.credit.default_rate.laplace import Mode, Panel, likelihood_gradient
from downturn.credit.default_rate.observations import Observations, Rates
from downturn.credit.default_rate.profile import Profile
from downturn.credit.default_rate.structures import PHI_BOUNDARY, Structure
from downturn.stats.optimiser import NotConverged, Point, maximise

TOLERANCE = 1e-9
DIFFERENCE_STEP = 2e-4
"""In standard errors, roughly."""
FLAT = 1e-4
"""An eigenvalue of the standardised information below this is a direction in which nothing reported changes."""


class JointModel:
    """The parameters are each segment's coefficients on its basis, and then those of the structure."""

    def __init__(self, segments: Sequence[Observations], structure: Structure) -> None:
        self.panel, self.structure = Panel(segments), structure
        self._cuts = np.cumsum([len(data.terms) for data in segments])
        self._first = int(self._cuts[-1])
        self._negligible = np.array([data.negligible_deviation for data in segments])

    def start(self, guesses: Sequence[SegmentEstimate], phi: Floats, correlation: Floats) -> Floats:
        """Parameters near fits of each segment alone, and away from the stationary point at a zero loading."""
        coefficients = [guess.data.basis[0].T @ guess.index / len(guess.index) for guess in guesses]
        deviations = np.maximum([guess.deviation for guess in guesses], 100 * self._negligible)
        return np.concatenate([*coefficients, self.structure.parameters_near(deviations, phi, correlation)])

    def mode(self, parameters: Floats) -> Mode:
        *coefficients, rest = np.split(parameters, self._cuts)
        offsets = [
            data.offset + data.basis[0] @ own for data, own in zip(self.panel.segments, coefficients, strict=True)
        ]
        return self.panel.mode(self.panel.on_grid(offsets), self.structure.process(rest))

    def likelihood(self, parameters: Floats, mode: Mode | None = None) -> Point:
        mode = mode or self.mode(parameters)
        by_offset, by_process = likelihood_gradient(mode)
        pairs = zip(self.panel.segments, self.panel.observed_parts(by_offset), strict=True)
        parts = [data.basis[0].T @ part for data, part in pairs]
        gradient = np.concatenate([*parts, self.structure.chain(parameters[self._first :], by_process)])
        return Point(parameters, mode.log_likelihood, gradient)

    def optimise(self, start: Floats, tolerance: float = TOLERANCE) -> Point:
        return maximise(self.likelihood, start, self.panel.rounding, self._rough_information(start), tolerance)

    def _optimise_along(self, start: Floats, free: Booleans) -> Point:
        """The other parameters stay on their boundaries, which a free optimiser would leave again by a hair."""

        def held(parameters: Floats) -> Point:
            point = self.likelihood(parameters)
            return Point(parameters, point.value, point.gradient * free)

        information = self._rough_information(start) * np.outer(free, free) + np.diag(~free)
        return maximise(held, start, self.panel.rounding, information, TOLERANCE)

    def has_extreme_phi(self, point: Point) -> bool:
        return bool((np.abs(self.structure.process(point.parameters[self._first :]).phi) >= PHI_BOUNDARY).any())

    def _rough_information(self, parameters: Floats) -> Floats:
        """Generalised least squares for the coefficients, and an order of magnitude for the rest."""
        mode, structure = self.mode(parameters), self.structure
        loadings, periods = mode.process.loadings, len(mode.states)
        design = np.zeros((*self.panel.shape, self._first))
        for segment, (data, cut) in enumerate(zip(self.panel.segments, self._cuts, strict=True)):
            design[self.panel.rows[segment], segment, cut - len(data.terms) : cut] = data.basis[0]
        weighted = design * mode.precision[:, :, None]
        residual = design - loadings @ mode.smoother.solve(loadings.T @ weighted)[0]
        coefficients = weighted.reshape(-1, self._first).T @ residual.reshape(-1, self._first)
        noise = np.array([1 / data.precision.mean() for data in self.panel.segments])
        by_weight = periods / (np.diag(mode.process.effect_shocks) + noise)[structure.owners]
        by_phi = 1 + periods * (1 - mode.process.phi[structure.dynamic] ** 2) / 4
        return block_diag((coefficients + coefficients.T) / 2, np.diag(np.append(by_weight, by_phi)))

    def estimate(self, point: Point) -> Estimate:
        """Settle on a true maximum near the point, and measure its curvature."""
        for _ in range(6):
            parameters, free = self._on_boundaries(point.parameters)
            point = self.likelihood(parameters)
            axes, information, jacobian = self._differences(point, free)
            values, vectors = np.linalg.eigh(information)
            root = vectors[:, values > FLAT] / np.sqrt(values[values > FLAT])
            newton = root.T @ axes.T @ point.gradient
            if values[0] < -100 * FLAT:
                # A saddle, as where a column of the Cholesky factor has shrunk to zero too early.
                point = self.optimise(parameters + _capped(axes @ vectors[:, 0]))
            elif newton @ newton > 1e-6:
                point = self._optimise_along(parameters + _capped(axes @ root @ newton), free)
            else:
                curved = np.linalg.pinv(axes).T @ (vectors * np.sqrt(np.maximum(values, FLAT)))
                return self._result(point, jacobian @ root, curved @ curved.T + np.diag(~free * 1.0))
        raise NotConverged

    def _on_boundaries(self, parameters: Floats) -> tuple[Floats, Booleans]:
        """The parameters with negligible factors removed, and which of them are still free to move."""
        structure = self.structure
        process = structure.process(parameters[self._first :])
        present = np.sqrt(np.diag(process.effects)) > self._negligible
        used = np.bincount(structure.states, present) > 0
        kept = np.concatenate([np.ones(self._first, bool), present[structure.owners], used[structure.dynamic]])
        free = kept.copy()
        free[self._first + len(structure.owners) :] &= np.abs(process.phi[structure.dynamic]) < PHI_BOUNDARY
        return parameters * kept, free

    def _differences(self, point: Point, free: Booleans) -> tuple[Floats, Floats, Floats]:
        """Axes of about one standard error; along them, the information and the Jacobian of what is reported."""
        rough = self._rough_information(point.parameters)[np.ix_(free, free)]
        values, vectors = np.linalg.eigh(rough / np.sqrt(np.outer(np.diag(rough), np.diag(rough))))
        axes = np.zeros((len(free), len(rough)))
        axes[free] = (vectors / np.sqrt(np.maximum(values, 1e-8))) @ vectors.T / np.sqrt(np.diag(rough))[:, None]
        reported = self._reported(point.parameters, self.mode(point.parameters))
        gradients, changes = [], []
        for axis in axes.T:
            moved = point.parameters + DIFFERENCE_STEP * axis
            mode = self.mode(moved)
            gradients.append(point.gradient - self.likelihood(moved, mode).gradient)
            changes.append(self._reported(moved, mode) - reported)
        information, jacobian = np.array(gradients) @ axes / DIFFERENCE_STEP, np.array(changes).T / DIFFERENCE_STEP
        scale = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-3))
        return axes / scale, (information + information.T) / 2 / np.outer(scale, scale), jacobian / scale

    def _slopes(self, parameters: Floats) -> list[Floats]:
        coefficients = np.split(parameters, self._cuts)
        return [data.basis[1] @ own for data, own in zip(self.panel.segments, coefficients, strict=False)]

    def _reported(self, parameters: Floats, mode: Mode) -> Floats:
        """Each segment's slopes and FACTOR_TERMS."""
        shock_sd, phi = np.sqrt(np.diag(mode.process.effect_shocks)), mode.process.phi[self.structure.states]
        factors = np.column_stack([shock_sd, np.arctanh(phi), mode.effects[-1]])
        return np.concatenate([part for pair in zip(self._slopes(parameters), factors, strict=True) for part in pair])

    def _result(self, point: Point, covariance_root: Floats, information: Floats) -> Estimate:
        mode, structure = self.mode(point.parameters), self.structure
        process = mode.process
        deviations = np.sqrt(np.diag(process.effects))
        roots = np.split(covariance_root, self._cuts + len(FACTOR_TERMS) * np.arange(1, len(self._cuts) + 1))
        phi = [float(process.phi[state]) if structure.dynamic[state] else None for state in structure.states]
        own = [root @ root.T for root in roots[:-1]]
        paths, slopes = self.panel.paths(mode), self._slopes(point.parameters)
        absent = deviations == 0
        to_factor = -process.loadings / (deviations + absent)[:, None]
        return Estimate(
            tuple(map(SegmentEstimate, self.panel.segments, slopes, deviations.tolist(), phi, paths, own)),
            "exact" if all(isinstance(data, Rates) for data in self.panel.segments) else "laplace",
            point.value,
            len(point.parameters),
            covariance_root @ covariance_root.T,
            _correlation(process.effects),
            _correlation(process.effect_shocks),
            to_factor @ mode.states[-1],
            to_factor @ mode.covariances.smoothed[-1] @ to_factor.T + np.diag(absent),
            partial(self._interval, point, information),
        )

    def _interval(self, point: Point, information: Floats, segment: int) -> tuple[float, float]:
        def log_deviation(parameters: Floats) -> tuple[float, Floats]:
            value, gradient = self.structure.log_deviation(segment, parameters[self._first :])
            return value, np.append(np.zeros(self._first), gradient)

        start, negligible = point.parameters.copy(), self._negligible[segment]
        weights = self._first + np.flatnonzero(self.structure.owners == segment)
        if at_zero := not start[weights].any():
            start[weights[-1]] = 100 * negligible
            information = self._rough_information(start)
        profile = Profile(self.likelihood, self.panel.rounding, log_deviation, point.value, negligible)
        return profile.interval(start, information, at_zero)


def _capped(step: Floats) -> Floats:
    return step / max(1, np.abs(step).max())


def _correlation(covariance: Floats) -> Floats:
    scale = np.sqrt(np.diag(covariance))
    scale = np.where(scale > 0, scale, 1)
    correlation = np.clip(covariance / np.outer(scale, scale), -1, 1)
    np.fill_diagonal(correlation, 1)
    return correlation
