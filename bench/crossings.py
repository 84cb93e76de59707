"""Times each crossing of features against the plain case: `python -m bench.crossings`.

A crossing has a kind of variables, a kind of constraints, and one further feature. Its cost is the
processor time of the search per evaluation, without the time inside the user's functions. The
plain case has the same solver, real variables in a box, and nothing else. Exits with 1 if a
crossing costs over ten times as much. tests/variables/test_crossings.py draws from the same cases.
"""

import argparse
import itertools
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import LinearConstraint, NonlinearConstraint

import paretrust as pt

Array = NDArray[np.float64]
MOST = 10.0

KINDS = {
    "real": ((-1.0, 3.0), None),
    "log": (pt.Real(0.01, 4, log=True), None),
    "stepped": (pt.Real(0, 3, step=0.1), [i / 10 for i in range(31)]),
    "integer": (pt.Integer(-1, 4), [-1.0, 0.0, 1.0, 2.0, 3.0, 4.0]),
    "catalogue": (pt.Choice([0.5, 1, 2.2, 3.3]), [0.5, 1.0, 2.2, 3.3]),
    "choice": (pt.Choice(["tin", "lead", "zinc"]), [0.0, 1.0, 2.0]),
    "fixed": ((1.5, 1.5), [1.5]),
    "unbounded": ((0.0, np.inf), None),
}
"""Each kind's declaration, and the numbers that it allows unless it is continuous."""
CONSTRAINTS = ("linear", "strict", "equality", "cheap", "keep_feasible", "expensive")
"""`strict` is a linear constraint with keep_feasible, and `keep_feasible` a nonlinear one."""
FEATURES = ("jac", "no jac", "noise", "failures", "set points")
"""The first two make the second objective cheap, with or without its gradient."""


@dataclass
class Crossing:
    """Two convex quadratics under constraints that a known design meets. It logs each call."""

    solver: str
    kinds: Sequence[str]
    constraints: Sequence[str] = ()
    features: Sequence[str] = ()
    seed: int = 0
    units: Sequence[float] = (1.0, 1.0)
    """The factors of the two objectives."""
    real_unit: float = 1.0
    """The solver is given the variables of the kind "real" times this."""
    calls: list[Array] = field(default_factory=list, init=False)
    asked: list[Array] = field(default_factory=list, init=False)
    returned: list[Array | None] = field(default_factory=list, init=False)
    cheap_calls: list[tuple[Any, Array]] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        rng, n = np.random.default_rng(self.seed), len(self.kinds)
        self.bounds = [KINDS[kind][0] for kind in self.kinds]
        self.levels = [KINDS[kind][1] for kind in self.kinds]
        ends = [
            (v[0], v[-1]) if v else (b.low, b.high) if isinstance(b, pt.Real) else b
            for b, v in zip(self.bounds, self.levels, strict=True)
        ]
        self.lower, self.upper = np.array(ends).T
        self.feasible, self.x0 = (
            np.array([rng.choice(v) if v else rng.uniform(0.2, 2.8) for v in self.levels])
            for _ in range(2)
        )
        self._centres = rng.uniform(-0.5, 3, (2, n))
        self._maps = np.eye(n) + 0.3 * rng.standard_normal((2, n, n))
        numeric = np.array([kind != "choice" for kind in self.kinds])
        self.rows = rng.choice([-1, 0.3, 1, 2], (2, n)) * numeric
        self.limits = self.rows @ self.feasible + [0.25, 1.0]
        self.weights = rng.choice([1.0, 1.0, 2.0], n) * numeric
        self.total = float(self.weights @ self.feasible)
        self._balls = {name: self.feasible + rng.uniform(-0.5, 0.5, n) for name in CONSTRAINTS[3:]}
        self._noise = rng
        self.factors = np.where([kind == "real" for kind in self.kinds], self.real_unit, 1.0)

    def objectives(self, x: Array) -> Array:
        residuals = (self._maps @ (x - self._centres)[..., None])[..., 0]
        return np.asarray((residuals**2).sum(axis=1) * self.units)

    def jacobian(self, x: Array) -> Array:
        slopes = self._maps.transpose(0, 2, 1) @ self._maps @ (x - self._centres)[..., None]
        return np.asarray(2 * slopes[..., 0] * np.array(self.units)[:, None])

    def ball(self, name: str, x: Array) -> tuple[float, Array]:
        """The value, which must be at most 0, and the gradient of a nonlinear constraint."""
        offset = x - self._balls[name]
        return float(offset @ offset - 0.6 * len(x)), 2 * offset

    def fails(self, x: Array) -> bool:
        return "failures" in self.features and bool(np.sin(5 * x.sum()) > 0.8)

    @property
    def has_cheap_objective(self) -> bool:
        return "jac" in self.features or "no jac" in self.features

    def simulate(self, x: Array) -> Array | None:
        x = x / self.factors
        values = self.objectives(x)[: 2 - self.has_cheap_objective]
        if "noise" in self.features:
            values = values + (0.02 * self._noise.standard_normal(2) * self.units)[: len(values)]
        if "expensive" in self.constraints:
            values = np.append(values, self.ball("expensive", x)[0])
        self.calls.append(x)
        self.returned.append(None if self.fails(x) else values)
        return self.returned[-1]

    def set_point(self, x: Array) -> Array:
        """What a rig with two decimals makes of the design that it is asked for."""
        return np.where([v is None for v in self.levels], np.round(x, 2), x)

    def run(self, max_evals: int) -> Any:
        pairs = zip(self.bounds, self.factors, strict=True)
        bounds = [bound if factor == 1 else factor * np.array(bound) for bound, factor in pairs]
        arguments = {"bounds": bounds, "constraints": self._constraints(), "seed": self.seed}
        if self.solver == "minimize":
            arguments["x0"] = self.x0 * self.factors
        told = "set points" in self.features
        objectives: list[Any] = [
            pt.Expensive(
                None if told else self.simulate,
                names=["f", "g"][: 2 - self.has_cheap_objective],
                constraints=int("expensive" in self.constraints),
                noise="auto" if "noise" in self.features else None,
            )
        ]
        if self.has_cheap_objective:
            gradient = self._cheap(lambda x: self.jacobian(x)[1] / self.factors)
            jac = gradient if "jac" in self.features else None
            objectives.append(pt.Cheap(self._cheap(lambda x: self.objectives(x)[1]), jac=jac))
        if not told:
            solve = pt.minimize if self.solver == "minimize" else pt.pareto_front
            return solve(objectives, max_evals=max_evals, progress=False, **arguments)
        kind = pt.PointSearch if self.solver == "minimize" else pt.FrontSearch
        search = kind(objectives, max_evals=max_evals, **arguments)
        # A set point that is not taken for the design that was asked for costs no budget.
        while len(self.calls) < max_evals and len(asked := search.ask()):
            self.asked.append(asked[0])
            x = self.set_point(asked[0])
            search.tell(x, self.simulate(x))
        return search.result()

    def _constraints(self) -> list[Any]:
        def formula(name: str) -> NonlinearConstraint:
            value = self._cheap(lambda x: self.ball(name, x)[0])
            return NonlinearConstraint(value, -np.inf, 0, keep_feasible=name == "keep_feasible")

        rows, weights = self.rows / self.factors, self.weights / self.factors
        known = {
            "linear": LinearConstraint(rows[:1], -np.inf, self.limits[:1]),
            "strict": LinearConstraint(rows, -np.inf, self.limits, keep_feasible=True),
            "equality": LinearConstraint(weights, self.total, self.total),
            "cheap": formula("cheap"),
            "keep_feasible": formula("keep_feasible"),
        }
        return [known[name] for name in self.constraints if name in known]

    def _cheap(self, fun: Callable[[Array], Any]) -> Callable[[Array], Any]:
        def logged(x: Array) -> Any:
            self.cheap_calls.append((own, x))
            return own(x)

        def own(x: Array) -> Any:
            return fun(x / self.factors)

        return logged


VARIABLES = {
    "real": ["real"] * 4,
    "log": ["real", "log", "log", "fixed", "real"],
    "unbounded": ["unbounded"] * 4,
    "stepped": ["real", "stepped", "stepped", "stepped"],
    "integer": ["integer"] * 4,
    "typed": ["real", "log", "catalogue", "choice"],
}


def cost(*case: Any, evaluations: int, seeds: int) -> tuple[float, float]:
    """The milliseconds and the cheap calls per evaluation."""
    seconds, calls, cheap_calls = 0.0, 0, 0
    for seed in range(seeds):
        crossing, start = Crossing(*case, seed=seed), time.process_time()
        crossing.run(evaluations)
        end = time.process_time()
        # A clock around each call would cost more than the call, so they are all made again.
        for fun, x in [(crossing.objectives, x) for x in crossing.calls] + crossing.cheap_calls:
            fun(x)
        seconds += (end - start) - (time.process_time() - end)
        calls, cheap_calls = calls + len(crossing.calls), cheap_calls + len(crossing.cheap_calls)
    return 1e3 * seconds / max(calls, 1), cheap_calls / max(calls, 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=40)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("words", nargs="*", help="Run only the crossings whose line has them all.")
    arguments = parser.parse_args()
    size = {"evaluations": arguments.evaluations, "seeds": arguments.seeds}
    ratios = []
    for solver in ("minimize", "pareto_front"):
        # The first runs import SciPy's modules, which is no part of a step.
        Crossing(solver, VARIABLES["stepped"], ["equality"]).run(12)
        plain = float(np.median([cost(solver, VARIABLES["real"], **size)[0] for _ in range(3)]))
        print(f"{solver}, the plain case: {plain:.2f} ms per evaluation")
        for kinds, limit, feature in itertools.product(
            VARIABLES, ("", *CONSTRAINTS), ("", *FEATURES)
        ):
            label = f"{solver:12} {kinds:9} {limit or '-':13} {feature or '-':10}"
            wanted = all(word in label for word in arguments.words)
            if not wanted or (solver, kinds) == ("pareto_front", "unbounded"):
                continue
            own, cheap_calls = cost(solver, VARIABLES[kinds], [limit], [feature], **size)
            ratios.append(own / plain)
            figures = f"{own:7.2f} ms {ratios[-1]:6.1f} times {cheap_calls:6.0f} cheap calls"
            print(label, figures, "MISSED" * (ratios[-1] > MOST), flush=True)
    missed = sum(ratio > MOST for ratio in ratios)
    print(
        f"Times the plain case: median {np.median(ratios):.1f}, worst {max(ratios):.1f}. "
        f"{missed} of {len(ratios)} crossings miss the target of at most {MOST:g}."
    )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
