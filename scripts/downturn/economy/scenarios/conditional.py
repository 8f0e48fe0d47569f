"""Macro paths given a scenario: the exact conditional normal distribution.

Innovations are `root @ z` for independent standard normals z, and paths are linear in the innovations. The conditions
therefore confine z to a plane. Its point nearest the origin is the conditional mean, and the part of a draw that lies
along the plane keeps its distribution. With a ragged edge, z ends with the errors of the values that were filled.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from downturn.base.arrays import Floats
from downturn.economy.macro.model import MacroModel
from downturn.economy.scenarios.conditions import Condition, require_solved
from downturn.stats.covariance import covariance_root

_STEPS_PER_PRODUCT = 4


class ConditionalPaths:
    def __init__(self, macro: MacroModel, steps: int, conditions: Sequence[Condition] = ()) -> None:
        self.shape = (steps, len(macro.variables))
        self.size = steps * len(macro.variables)
        self.baseline, responses = macro.forecast(steps)
        self.root = covariance_root(macro.covariance)
        start_errors = macro.start_errors(steps)
        self.start_size = start_errors.shape[1]
        self._impact = np.hstack([_stacked(responses @ self.root), start_errors])
        self._conditions = conditions
        rows = np.zeros((len(conditions), self.size + self.start_size))
        gaps = np.array([condition.value for condition in conditions], dtype=float)
        if conditions:
            weights = np.stack([condition.weights for condition in conditions])
            on_path = np.array([condition.on == "path" for condition in conditions])
            flat = weights[on_path].reshape(-1, self.size)
            rows[on_path] = flat @ self._impact
            rows[~on_path, : self.size] = (weights[~on_path] @ self.root).reshape(-1, self.size)
            gaps[on_path] -= flat @ self.baseline.ravel()
        lengths = np.linalg.norm(rows, axis=1)
        lengths[lengths == 0] = 1
        self._rows, self._gaps = rows / lengths[:, None], gaps / lengths
        left, singular, right = np.linalg.svd(self._rows, full_matrices=False)
        self.rank = int(np.sum(singular > 1e-9))
        self._fixed = right[: self.rank]
        self.centre = self._fixed.T @ (left[:, : self.rank].T @ self._gaps / singular[: self.rank])

    @property
    def is_determined(self) -> bool:
        return self.rank == self.size + self.start_size

    def require_consistent(self) -> None:
        require_solved(self._conditions, self._rows @ self.centre, self._gaps)

    def given(self, normals: Floats, start: Floats | None = None) -> tuple[Floats, Floats]:
        """Paths and innovations from unconditional standardised draws; all are (steps, variables, count)."""
        count = normals.shape[-1]
        flat = normals.reshape(self.size, count)
        if self.start_size:
            flat = np.vstack([flat, np.zeros((self.start_size, count)) if start is None else start])
        if self.rank:
            shift = self._fixed @ flat
            shift -= (self._fixed @ self.centre)[:, None].astype(flat.dtype)
            flat = flat - self._fixed.T @ shift
        flat, start = flat[: self.size], flat[self.size :]
        paths = np.empty_like(flat)
        # A path depends on no later innovation, which saves up to half of the product.
        stride = max(_STEPS_PER_PRODUCT * self.shape[1], 1)
        for first in range(0, self.size, stride):
            last = min(first + stride, self.size)
            np.matmul(self._impact[first:last, :last], flat[:last], out=paths[first:last])
        paths += self.baseline.reshape(-1, 1)
        if self.start_size:
            paths += self._impact[:, self.size :] @ start
        return paths.reshape(*self.shape, count), self.root @ flat.reshape(*self.shape, count)

    def mean(self) -> tuple[Floats, Floats]:
        """The expected paths and innovations, (steps, variables)."""
        paths, innovations = self.given(np.zeros((*self.shape, 1)))
        return paths[..., 0], innovations[..., 0]

    def deviations(self) -> Floats:
        """The paths' standard deviations; exactly zero where the conditions determine them."""
        free = np.linalg.norm(self._impact - self._impact @ self._fixed.T @ self._fixed, axis=1)
        return np.where(free > 1e-7 * np.linalg.norm(self._impact, axis=1), free, 0).reshape(self.shape)


def _stacked(responses: Floats) -> Floats:
    """The block-triangular matrix that takes all steps' innovations to all steps' values."""
    steps, variables, _ = responses.shape
    padded = np.concatenate([np.zeros((steps - 1, variables, variables)), responses])
    by_age = sliding_window_view(padded, steps, axis=0)[..., ::-1]
    return by_age.transpose(0, 1, 3, 2).reshape(steps * variables, steps * variables)
