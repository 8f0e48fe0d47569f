"""Draws of each segment's parameters and of its latent effect, which is added to the index of its regressors."""

from collections.abc import Iterator, Mapping

import numpy as np

from downturn.base.arrays import Floats
from downturn.credit.default_rate.projection import ATANH_PHI, LAST_EFFECT, SHOCK_SD, Projection, SegmentModel
from downturn.economy.draws import Draws

Parameters = Mapping[str, float | Floats]
"""One segment's, by term: a number, or one for each draw."""


def draw_parameters(projection: Projection, draws: Draws) -> list[Parameters]:
    drawn: dict[str, dict[str, float | Floats]] = {model.name: dict(model.parameters) for model in projection.segments}
    fits = projection.uncertainties if draws.parameter_uncertainty else []
    if not fits:
        return list(drawn.values())
    names, terms = list(drawn), sorted({term for fit in fits for _, term in fit.labels})
    # Separate fits err together, because the same correlated shocks lie behind their samples. A joint fit's
    # covariance holds that already.
    mixing = projection.shock_root if len(fits) > 1 else np.eye(len(names))
    normals = _normals(projection, draws, "parameters", mixing, len(terms))
    for fit in fits:
        places = [(names.index(projection.pooled.get(label, label[0])), terms.index(label[1])) for label in fit.labels]
        errors = fit.root @ np.stack([normals[place] for place in places])
        for (segment, term), error in zip(fit.labels, errors, strict=True):
            drawn[segment][term] = drawn[segment][term] + error
    return list(drawn.values())


def draw_effects(projection: Projection, parameters: list[Parameters], draws: Draws) -> Iterator[Floats]:
    """Each segment's in turn, (steps, count)."""
    shocks = _normals(projection, draws, "shocks", projection.shock_root, len(draws.periods))
    starts = _effects_at_jump_off(projection, parameters, draws)
    for model, own, normal, start in zip(projection.segments, parameters, shocks, starts, strict=True):
        effects = _shaped(model, normal, draws)
        effects *= -np.abs(own[SHOCK_SD])
        if model.dynamic:
            phi, previous = np.tanh(own[ATANH_PHI]), start
            for effect in effects:
                effect += phi * previous
                previous = effect
        yield effects


def effect_deviations(projection: Projection, steps: int) -> Iterator[Floats]:
    """The standard deviation of each segment's effect in each step, (steps,)."""
    for model, start in zip(projection.segments, projection.start_root, strict=True):
        remembered = np.tanh(model.parameters[ATANH_PHI]) ** (2 * (model.gap + np.arange(1, steps + 1)))
        yield np.sqrt(remembered * (start @ start) + (1 - remembered) * (model.band_scale * model.deviation) ** 2)


def _normals(projection: Projection, draws: Draws, purpose: str, root: Floats, steps: int) -> Floats:
    """Normals mixed across segments by `root`, (segments, steps, count)."""
    streams = [draws.noise.normal(f"default_rate/{purpose}/{model.name}", steps) for model in projection.segments]
    return np.tensordot(root, np.stack(streams), axes=1)


def _shaped(model: SegmentModel, normal: Floats, draws: Draws) -> Floats:
    """Unit shocks with the distribution that the study asks for."""
    if draws.noise.muted:
        return normal
    if draws.resampled is not None:
        # A past shock is only estimated, so it is drawn from what the data says about it. Where the segment has no
        # data, that is the standard normal.
        normal *= np.nan_to_num(model.shock_sds.at(draws.resampled), nan=1)
        normal += np.nan_to_num(model.shocks.at(draws.resampled))
    if draws.tail_scale is not None:
        normal *= draws.tail_scale
    return normal


def _effects_at_jump_off(projection: Projection, parameters: list[Parameters], draws: Draws) -> Floats:
    """The last filtered effects with their errors, carried over any periods without data, (segments, count)."""
    if not any(model.dynamic for model in projection.segments):
        return np.zeros((len(parameters), draws.count))
    starts = _normals(projection, draws, "start", projection.start_root, 1)[:, 0]
    longest = max(model.gap for model in projection.segments if model.dynamic)
    shocks = _normals(projection, draws, "carry", projection.shock_root, longest)
    for model, own, start, normals in zip(projection.segments, parameters, starts, shocks, strict=True):
        start += own[LAST_EFFECT]
        phi = np.tanh(own[ATANH_PHI])
        for normal in normals[: model.gap][::-1]:
            start[:] = phi * start - np.abs(own[SHOCK_SD]) * normal
    return starts
