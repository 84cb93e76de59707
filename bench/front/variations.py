"""Problems made from others, with one of the troubles that users bring."""

from dataclasses import replace

import moocore
import numpy as np
from scipy.stats import qmc

from .problem import Array, Problem, Scale

OF_ONE_PROBLEM = "inner", "penalised", "failing", "flagged", "capped"


def inner(name: str, base: Problem) -> Problem:
    """A ZDT problem whose optimal variables lie inside the box, and not on its faces."""
    optimum = np.random.default_rng(0).uniform(0.2, 0.8, base.n)[1:]
    farthest = np.maximum(optimum, 1 - optimum)

    def evaluate(x: Array) -> Array:
        return base.evaluate(np.concatenate([x[:1], ((x[1:] - optimum) / farthest) ** 2]))

    return replace(base, name=name, evaluate=evaluate)


def penalised(name: str, base: Problem) -> Problem:
    """Each constraint's violation, over its usual size, adds ten ranges to every objective."""
    k, scale = base.objectives, base.scale
    sample = qmc.scale(qmc.Sobol(base.n, seed=0).random(64), base.lower, base.upper)
    usual = np.nanmedian(np.abs([base.evaluate(x)[k:] for x in sample]), axis=0)

    def evaluate(x: Array) -> Array:
        objectives, limits = np.split(base.evaluate(x), [k])
        return objectives + 10 * np.sum(limits.clip(min=0) / usual) * (scale.nadir - scale.ideal)

    return replace(base, name=name, constraints=0, evaluate=evaluate, own_scale=scale)


def failing(name: str, base: Problem) -> Problem:
    """The simulation returns NaN wherever a constraint is broken."""
    k = base.objectives

    def evaluate(x: Array) -> Array:
        values = base.evaluate(x)
        return values[:k] if (values[k:] <= 0).all() else np.full(k, np.nan)

    return replace(base, name=name, constraints=0, evaluate=evaluate, own_scale=base.scale)


def flagged(name: str, base: Problem) -> Problem:
    """One flag, which is 0 or 1, stands for all the constraints."""
    k = base.objectives

    def evaluate(x: Array) -> Array:
        values = base.evaluate(x)
        return np.append(values[:k], (values[k:] > 0).any())

    return replace(base, name=name, constraints=1, evaluate=evaluate, own_scale=base.scale)


def counted(name: str, base: Problem, front: Array, steps: int) -> Problem:
    """The first objective is a count, which takes `steps` values along the dense `front`."""
    step = np.ptp(front[:, 0]) / steps

    def rounded(values: Array) -> Array:
        return np.stack([np.floor(values[..., 0] / step), values[..., 1]], axis=-1)

    scale = Scale.of(moocore.filter_dominated(rounded(front)))
    return replace(base, name=name, evaluate=lambda x: rounded(base.evaluate(x)), own_scale=scale)


def capped(name: str, base: Problem) -> Problem:
    """Each objective saturates a little beyond the front's range, so most of the box is flat."""
    cap = base.scale.nadir + 0.2 * (base.scale.nadir - base.scale.ideal)
    return replace(
        base, name=name, evaluate=lambda x: np.minimum(base.evaluate(x), cap), own_scale=base.scale
    )


def sparse(name: str, base: Problem, n: int) -> Problem:
    """Only `base.n` of n variables matter."""
    used = np.random.default_rng(0).permutation(n)[: base.n]

    def evaluate(x: Array) -> Array:
        return base.evaluate(base.lower + x[used] * (base.upper - base.lower))

    box = {"lower": np.zeros(n), "upper": np.ones(n)}
    return replace(base, name=name, evaluate=evaluate, own_scale=base.scale, **box)


def levels(name: str, base: Problem, count: int, size: int) -> Problem:
    """The last `count` variables become categories: `size` inner values each, shuffled."""
    rng, real = np.random.default_rng(1), base.n - count
    tables = [rng.permutation(np.linspace(*ends, size + 2)[1:-1]) for ends in base.bounds[::-1]]

    def evaluate(x: Array) -> Array:
        chosen = [tables[i][int(level)] for i, level in enumerate(x[real:])]
        return base.evaluate(np.concatenate([x[:real], chosen]))

    lower, upper = base.lower.copy(), base.upper.copy()
    lower[real:], upper[real:] = 0, size - 1
    kinds = "r" * real + "c" * count
    return replace(
        base, name=name, lower=lower, upper=upper, evaluate=evaluate, kinds=kinds, own_scale=None
    )
