"""A network with one hidden layer that predicts a grade from the two before it and the year's macro variables."""

from dataclasses import dataclass

import numpy as np

from downturn.base.arrays import Booleans, Floats, Integers
from downturn.credit.migration.gaps.panel import MISSING, Gaps, Panel
from downturn.errors import StudyError
from downturn.study.migration_firms import Network

WEIGHT_DECAY = 1.0
MAX_ITERATIONS = 10_000


@dataclass(frozen=True)
class Weights:
    """The last row of each layer is its bias."""

    hidden: Floats
    output: Floats

    def forward(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The hidden layer's activations, and the log-probability of each class."""
        active = np.tanh(inputs @ self.hidden[:-1] + self.hidden[-1])
        scores = active @ self.output[:-1] + self.output[-1]
        scores -= scores.max(axis=1, keepdims=True)
        return active, scores - np.log(np.exp(scores).sum(axis=1, keepdims=True))


def _unpacked(flat: Floats, inputs: int, classes: int) -> Weights:
    neurons = (len(flat) - classes) // (inputs + 1 + classes)
    hidden, output = np.split(flat, [(inputs + 1) * neurons])
    return Weights(hidden.reshape(inputs + 1, neurons), output.reshape(neurons + 1, classes))


def loss_and_gradient(flat: Floats, inputs: Floats, counts: Floats) -> tuple[float, Floats]:
    """Cross-entropy plus weight decay, for each observation. `counts` is input row × class."""
    weights = _unpacked(flat, inputs.shape[1], counts.shape[1])
    active, log_probability = weights.forward(inputs)
    output_error = np.exp(log_probability) * counts.sum(axis=1, keepdims=True) - counts
    hidden_error = (output_error @ weights.output[:-1].T) * (1 - active**2)
    parts = (inputs.T @ hidden_error, hidden_error.sum(axis=0), active.T @ output_error, output_error.sum(axis=0))
    gradient = np.concatenate([part.ravel() for part in parts]) + WEIGHT_DECAY * flat
    loss = WEIGHT_DECAY / 2 * flat @ flat - np.vdot(counts, log_probability)
    return float(loss / counts.sum()), gradient / counts.sum()


def train(inputs: Floats, counts: Floats, settings: Network) -> Weights:
    from scipy.optimize import minimize

    size = (inputs.shape[1] + 1) * settings.neurons + (settings.neurons + 1) * counts.shape[1]
    start = np.random.default_rng(settings.seed).normal(0, 0.3, size)
    options = {"maxiter": MAX_ITERATIONS, "maxfun": 2 * MAX_ITERATIONS, "ftol": 1e-7}
    fit = minimize(loss_and_gradient, start, args=(inputs, counts), jac=True, method="L-BFGS-B", options=options)
    if not fit.success:
        raise StudyError("the neural network did not converge. Change `network.seed`, or set `gaps: markov`.")
    return _unpacked(fit.x, inputs.shape[1], counts.shape[1])


def network_fill(panel: Panel, gaps: Gaps, fitted_years: Booleans, macro: Floats, settings: Network) -> Integers:
    """The panel's grades, with gaps of one and two years filled. `macro` is year × variable, standardised."""
    grade = panel.grade.copy()
    shape = (panel.grades, panel.grades + 1, len(panel.years))

    def situations(firm: Integers, year: Integers) -> Integers:
        """The last grade, the one before it (or an extra level for none) and the year, as one number."""
        before = np.where((year >= 2) & ~panel.defaulted[firm, year - 1], grade[firm, year - 2], MISSING)
        before = np.where(before == MISSING, panel.grades, before)
        return np.asarray(np.ravel_multi_index((grade[firm, year - 1], before, year), shape))

    def inputs(codes: Integers) -> Floats:
        last, before, year = np.unravel_index(codes, shape)
        return np.column_stack([np.eye(shape[0])[last], np.eye(shape[1])[before], macro[year]])

    graded = grade != MISSING
    firm, start = np.nonzero(graded[:, :-1] & graded[:, 1:] & ~panel.defaulted[:, 1:] & fitted_years[1:])
    if not len(firm):
        raise StudyError("no firm has grades in two years running, so the network cannot learn. Set `gaps: none`.")
    # Firms in the same situation have the same inputs, so the training set is a small table of counts.
    seen, row = np.unique(situations(firm, start + 1), return_inverse=True)
    counts = np.zeros((len(seen), panel.grades))
    np.add.at(counts, (row, grade[firm, start + 1]), 1)
    weights = train(inputs(seen), counts, settings)

    for offset in range(2):
        open_gaps = gaps.only(gaps.length > offset)
        cells = open_gaps.firm, open_gaps.first + offset
        grade[cells] = weights.forward(inputs(situations(*cells)))[1].argmax(axis=1)
    return grade
