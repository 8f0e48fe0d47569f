"""Sector residuals of unit variance, drawn given the macro innovations."""

from collections.abc import Mapping

import numpy as np

from downturn.base.arrays import Floats, Integers
from downturn.credit.portfolio_view.equation import Equation
from downturn.credit.portfolio_view.joint_covariance import JointCovariance
from downturn.economy.draws import Draws
from downturn.economy.macro.model import MacroModel
from downturn.stats.covariance import covariance_root


class ResidualSampler:
    """A residual is its regression on the step's macro innovations plus a part of its own.

    Scenarios change only the innovations, so they reach the residuals under every kind of noise.
    """

    def __init__(self, equations: Mapping[str, Equation], joint: JointCovariance, macro: MacroModel) -> None:
        self._segments = joint.segments
        self._loadings, remainder = joint.given_macro()
        self._linked = bool(self._loadings.any())
        self._own_root = covariance_root(remainder)
        self._whole_root = covariance_root(joint.sector_correlation)
        self._past = _PastResiduals([equations[name] for name in self._segments], self._loadings, macro)

    def projected(self, draws: Draws) -> Floats:
        """(steps, segments, count)."""
        kind = draws.innovations.dtype
        if draws.resampled is not None and not draws.noise.muted:
            generator = draws.noise.generator("portfolio_view/resampled")
            residuals = self._past.drawn(draws.resampled if self._linked else None, draws, generator)
        else:
            residuals = self._own_root.astype(kind) @ self._normals("residual", len(draws.periods), draws)
            if draws.tail_scale is not None:
                residuals *= draws.tail_scale[:, None]
        if self._linked:
            loadings = self._loadings.astype(kind)
            for step, innovations in zip(residuals, draws.innovations, strict=True):
                step += loadings @ innovations
        return residuals

    def unconditional(self, stream: str, rows: int, draws: Draws) -> Floats:
        """Normals with the sectors' correlation, (rows, segments, count)."""
        return self._whole_root.astype(draws.innovations.dtype) @ self._normals(stream, rows, draws)

    def _normals(self, stream: str, rows: int, draws: Draws) -> Floats:
        kind = draws.innovations.dtype
        if draws.noise.muted:
            return np.zeros((rows, len(self._segments), draws.count), kind)
        normals = np.empty((len(self._segments), rows, draws.count), kind)
        for segment, own in zip(self._segments, normals, strict=True):
            draws.noise.generator(f"portfolio_view/{stream}/{segment}").standard_normal(dtype=kind, out=own)
        return normals.swapaxes(0, 1)


class _PastResiduals:
    """Each past period's residuals less their regression on that period's innovations, centred."""

    def __init__(self, equations: list[Equation], loadings: Floats, macro: MacroModel) -> None:
        linked, innovations = bool(loadings.any()), macro.residuals[macro.estimated]
        own_periods = np.unique(np.concatenate([equation.periods for equation in equations]))
        self._periods = macro.periods[macro.estimated] if linked else own_periods
        self._table = np.full((len(equations), len(self._periods)), np.nan)
        self._pools: list[Floats] = []
        for row, equation, loading in zip(self._table, equations, loadings, strict=True):
            standardised = equation.residuals / (np.sqrt(np.mean(equation.residuals**2)) or 1)
            _, here, there = np.intersect1d(self._periods, equation.periods, return_indices=True)
            if linked and not loading.any():
                # Too few periods shared with the macro model to stand for the segment: use all of its own.
                self._pools.append(standardised)
                continue
            own = standardised[there] - (innovations[here] @ loading if linked else 0)
            row[here] = own - own.mean()
            self._pools.append(row[here])

    def drawn(self, periods: Integers | None, draws: Draws, generator: np.random.Generator) -> Floats:
        """From the given periods, or else from random ones. A segment that lacks a period takes a random one."""
        shape, kind = (len(draws.periods), draws.count), draws.innovations.dtype
        if periods is None:
            positions = generator.integers(len(self._periods), size=shape)
        else:
            positions = np.searchsorted(self._periods, periods).clip(max=len(self._periods) - 1)
        residuals = np.empty((shape[0], len(self._pools), shape[1]), kind)
        for segment, (row, pool) in enumerate(zip(self._table.astype(kind), self._pools, strict=True)):
            values = row[positions]
            lacking = np.isnan(values)
            values[lacking] = generator.choice(pool, np.count_nonzero(lacking))
            residuals[:, segment] = values
        return residuals
