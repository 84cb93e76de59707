"""Stand-ins for the benchmark's problems, each with one kind of error. A name is KIND:PROBLEM."""

from collections.abc import Callable

import numpy as np

from bench.front import libraries
from bench.front.problem import Array, Problem
from bench.front.problems import load

Model = Callable[[Array], Array]


def coarse_model(name: str) -> tuple[Problem, Model]:
    kind, base = name.split(":")
    return load(base), KINDS[kind](load(base))


def _unit(problem: Problem, x: Array) -> Array:
    return (x - problem.lower) / (problem.upper - problem.lower)


def _at(problem: Problem, u: Array, x: Array) -> Array:
    """The values at a point of the unit box, with the discrete variables of `x`."""
    moved = problem.lower + u.clip(0, 1) * (problem.upper - problem.lower)
    return problem.evaluate(np.where([kind in "ic" for kind in problem.kinds] or False, x, moved))


def _sizes(problem: Problem, rng: np.random.Generator) -> Array:
    """The front's ranges, and a fifth of each constraint's usual size."""
    drawn = problem.lower + rng.random((32, problem.n)) * (problem.upper - problem.lower)
    usual = np.nanmedian([np.abs(problem.evaluate(problem.rounded(x))) for x in drawn], axis=0)
    return np.r_[problem.scale.nadir - problem.scale.ideal, 0.2 * usual[problem.objectives :]]


def _lenient(problem: Problem, objectives: float, constraints: float) -> Array:
    return np.repeat([objectives, constraints], [problem.objectives, problem.constraints])


def small(problem: Problem) -> Model:
    """NeuralFoil's smallest network."""
    settings = map(float, problem.name.split("-")[1:])
    return libraries.airfoil(problem.name, *settings, size="xxsmall").evaluate


def blurred(problem: Problem) -> Model:
    """A smoothly shifted design, a wrong scale, a drift, and constraints that are too lenient."""
    rng, n = np.random.default_rng(2), problem.n
    sizes, offsets = _sizes(problem, rng), _lenient(problem, 0.2, -0.3)
    mix, drift = 2 * rng.normal(size=(n, n)) / n**0.5, rng.normal(size=(len(sizes), n)) / n**0.5

    def model(x: Array) -> Array:
        u = _unit(problem, x)
        values = _at(problem, u + 0.2 * u * (1 - u) * np.sin(mix @ u), x)
        return 0.85 * values + sizes * (offsets + 0.15 * np.sin(2 * drift @ u))

    return model


def stiff(problem: Problem) -> Model:
    """As on a coarse mesh, each value is off by a factor that changes slowly with the design."""
    rng, n = np.random.default_rng(3), problem.n
    sizes = _sizes(problem, rng)
    origin = np.r_[problem.scale.ideal - sizes[: problem.objectives], -sizes[problem.objectives :]]
    drift = rng.normal(size=(len(sizes), n)) / n**0.5

    def model(x: Array) -> Array:
        factor = 0.8 + 0.08 * np.sin(3 * drift @ _unit(problem, x) + 1)
        return origin + factor * (problem.evaluate(x) - origin)

    return model


def rippled(problem: Problem) -> Model:
    """As with a solver that stops early, the values scatter by 3% of the front's range."""
    rng, n = np.random.default_rng(4), problem.n
    sizes, offsets = _sizes(problem, rng), _lenient(problem, -0.1, 0.2)
    waves = 300 * rng.normal(size=(len(sizes), n))
    return lambda x: (
        problem.evaluate(x) + sizes * (offsets + 0.04 * np.sin(waves @ _unit(problem, x)))
    )


def simplified(problem: Problem) -> Model:
    """The last quarter of the variables has only half of its true effect."""
    shares = np.where(np.arange(problem.n) < 0.75 * problem.n, 1.0, 0.5)
    return lambda x: _at(problem, 0.5 + shares * (_unit(problem, x) - 0.5), x)


def fragile(problem: Problem) -> Model:
    """The stiff model, which fails in the third of the box where the first variable is least."""
    model = stiff(problem)
    return lambda x: model(x) * (1.0 if _unit(problem, x)[0] > 1 / 3 else np.nan)


def unrelated(problem: Problem) -> Model:
    """The problem with its variables mirrored and in another order."""
    return lambda x: _at(problem, 1 - np.roll(_unit(problem, x), 1), x)


def halved(problem: Problem) -> Model:
    """The stiff model of the first objective, and the unrelated one of all other values."""
    good, bad = stiff(problem), unrelated(problem)
    return lambda x: np.r_[good(x)[:1], bad(x)[1:]]


def favourable(problem: Problem) -> Model:
    """A rig whose every reading is too good: by 15% to 35% of the front's range in an objective."""
    rng, n = np.random.default_rng(5), problem.n
    sizes = _sizes(problem, rng)
    drift = rng.normal(size=(len(sizes), n)) / n**0.5
    return lambda x: (
        problem.evaluate(x) - sizes * (0.25 + 0.1 * np.sin(2 * drift @ _unit(problem, x)))
    )


KINDS = {
    kind.__name__: kind
    for kind in (small, blurred, stiff, rippled, simplified, fragile, unrelated, halved, favourable)
}
