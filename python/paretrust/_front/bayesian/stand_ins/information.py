"""What a run of each stand-in would tell about the design that the search wants to try.

The measure is a cheap estimate of the knowledge gradient. It is the rise in the logarithm of the
acquisition value if the run turned out one standard deviation better than expected, times the share
of the variance that the run would resolve. So it is small where the design's gain is already
certain, and where the doubt that is left is one that only the truth can settle.
"""

import math

import numpy as np

from paretrust._front.bayesian.composed import FormulaPosterior
from paretrust._front.bayesian.incumbents import Incumbents
from paretrust._front.bayesian.models import Posterior
from paretrust._models.process.cokriging import CoKriging
from paretrust._models.process.fitting import Process
from paretrust._types import Array

DEVIATION_SCALE = 0.7
"""The acquisition function takes this share of a deviation as the scale of its t distribution."""

LARGEST_RISE = 5.0
"""A design that promises next to nothing could otherwise make any run seem worth its cost."""


def information(
    x: Array,
    means: Array,
    posterior: Posterior,
    composed: FormulaPosterior | None,
    incumbents: Incumbents,
    sources: int,
) -> Array:
    """Per stand-in, as a share of the expected gain of `x`. `means` are its scaled objectives."""
    k = len(means)
    # Each column has a deviation, and below it the part that each stand-in would resolve.
    errors, limits = np.zeros((1 + sources, k)), []
    for j, process in enumerate(posterior.objectives):
        if process is not None:
            errors[:, j] = _errors(process, x, sources)[1]
    for limit in posterior.limits:
        mean, own = _errors(limit.process, x, sources)
        limits.append((min(limit.high - mean, mean - limit.low), own))
    if composed:
        each = np.array([_errors(process, x, sources)[1] for process in composed.processes])
        values, spreads = composed.spreads(x, each.T)
        for column, value, own in zip(composed.columns.tolist(), values, spreads.T, strict=True):
            if column < k:
                errors[:, column] = own / incumbents.scale.range[column]
            else:
                limits.append((-value, own))

    rises = [*_objective_rises(means, errors, incumbents).T, *(_limit_rise(*c) for c in limits)]
    errors = np.column_stack([errors, *(own for _, own in limits)])
    shares = np.minimum(errors[1:] / np.maximum(errors[0], 1e-300), 1.0) ** 2
    worth: Array = (np.nan_to_num(rises).T.clip(0, LARGEST_RISE) * shares).sum(axis=1)
    return worth


def _errors(process: Process, x: Array, sources: int) -> tuple[float, Array]:
    """Its mean; and its deviation, followed by the stand-ins' parts of that."""
    (mean,), (deviation,) = process.predict(x[None])
    errors = np.zeros(1 + sources)
    errors[0] = deviation
    if isinstance(process, CoKriging):
        errors[1:] = deviation * process.resolvable(x)
    return float(mean), errors


def _objective_rises(means: Array, errors: Array, incumbents: Incumbents) -> Array:
    """With a row per stand-in and a column per objective."""
    gain, _ = incumbents.window(incumbents.front[: None if incumbents.feasible else 0], means)
    deviations = DEVIATION_SCALE * errors[0]
    better = [[gain.expected(means - d, deviations) for d in np.diag(own)] for own in errors[1:]]
    rises: Array = np.log((np.array(better) + 1e-300) / (gain.expected(means, deviations) + 1e-300))
    return rises


def _limit_rise(room: float, errors: Array) -> Array:
    """The rise in the logarithm of the chance that a limit is met, which is `room` away."""
    scale = max(float(errors[0]), 1e-300) * 2**0.5
    chances = [math.erfc(-(room + part) / scale) + 1e-12 for part in [0.0, *errors[1:].tolist()]]
    rises: Array = np.log(np.array(chances[1:]) / chances[0])
    return rises
