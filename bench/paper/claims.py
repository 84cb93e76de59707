"""Each claim of section 7, as a rule on the results."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from bench.paper.cases import PROBLEMS, SPREAD_METHODS, SPREAD_PROBLEMS, Scope, front_of
from bench.paper.methods import COBYLA, KERNELS, MODELS, ORBIT, PRECISE, STEPS, TRUST_REGION
from bench.paper.runs import NEAR, Results

PUBLISHED = (*TRUST_REGION, COBYLA, ORBIT)


class Claim(NamedTuple):
    section: str
    text: str
    found: str
    holds: bool


def judge(results: Results, scope: Scope) -> list[Claim]:
    scaling = results.where(experiment="scaling", method=PUBLISHED)
    return [
        *_first_example(results.where(experiment="first")),
        *_models(scaling, scope),
        *_steps_and_sums(scaling, results.where(experiment="bowls")),
        *_quality(scaling, scope),
        *_spread(results.where(experiment="spread")),
        *_kernels(results.where(experiment="kernels", n=scope.detailed_sizes[-1])),
    ]


def growth(runs: Results, scope: Scope, average: Callable[..., Any] = np.mean) -> float:
    """The p for which the average evaluations best follow (n + 1)ᵖ."""
    means = [average(runs.where(n=n)["evaluations"]) for n in scope.sizes]
    return float(np.polyfit(np.log1p(scope.sizes), np.log(means), 1)[0])


def of_model(runs: Results, model: str) -> Results:
    """The runs with either step."""
    return runs.where(method=tuple(f"{model} {step}" for step in STEPS))


def _listed(figures: Mapping[str, float], form: str = ",.0f") -> str:
    return "; ".join(f"{name} {figure:{form}}" for name, figure in figures.items())


def _least(figures: Mapping[str, float]) -> str:
    """The name of the least figure, or nothing if it is shared."""
    least = [name for name, figure in figures.items() if figure == min(figures.values())]
    return least[0] if len(least) == 1 else ""


def _first_example(runs: Results) -> Iterator[Claim]:
    rbf, quadratic = runs.where(method="RBF"), runs.where(method="LP2")

    def found(own: Results) -> str:
        return f"Reached from {own.near:.0%} of 12 starts; mean {own.evaluations:.1f} evaluations"

    text = "On T6, RBF reaches the optimum in 12 evaluations."
    yield Claim("7.2", text, found(rbf), rbf.near > 0.5 and np.median(rbf["evaluations"]) <= 12)
    text = "LP2 does not reach it within 20."
    yield Claim("7.2", text, found(quadratic), quadratic.near < 0.5)


def _models(runs: Results, scope: Scope) -> Iterator[Claim]:
    models = {model: of_model(runs, model) for model in MODELS}
    means = {model: own.evaluations for model, own in models.items()}
    text = "**RBF models need the fewest evaluations on average.**"
    yield Claim("7.3", text, _listed(means), _least(means) == "RBF")

    for model, power, how in (("RBF", 1, "about linearly"), ("LP2", 2, "quadratically")):
        mean, median = (growth(models[model], scope, average) for average in (np.mean, np.median))
        text = f"**With {model}, the evaluations grow {how} in n.**"
        found = f"Exponent {mean:.2f}; of the medians {median:.2f}"
        yield Claim("7.3", text, found, round(mean) == power)

    by_size = [runs.where(n=n) for n in scope.sizes]
    best = [_least({m: own.where(method=m).evaluations for m in PUBLISHED}) for own in by_size]
    wins = sum(method.startswith("RBF") for method in best)
    text = "At every n, an RBF line is below all others, weighted sums included."
    yield Claim("7.3", text, f"At {wins} of {len(best)} sizes", wins == len(best))

    second = max((model for model in means if model != "LP2"), key=means.__getitem__)
    ratio = means["LP2"] / means[second]
    text = "LP2 needs the most evaluations."
    yield Claim("7.3", text, f"{ratio:.1f} times as many as {second}", ratio > 1)

    linear = {method: runs.where(method=method).evaluations for method in ("LP1 SD", "TP1 SD")}
    text = "With steepest descent, LP1 needs fewer than TP1."
    yield Claim("7.3", text, _listed(linear), _least(linear) == "LP1 SD")


def _steps_and_sums(runs: Results, bowls: Results) -> Iterator[Claim]:
    means = {method: runs.where(method=method).evaluations for method in PUBLISHED}
    ratios = {model: means[f"{model} PS"] / means[f"{model} SD"] for model in MODELS}
    text = "Most models need fewer with Pascoletti–Serafini steps."
    holds = sum(ratio < 1 for ratio in ratios.values()) > len(ratios) / 2
    yield Claim("7.3", text, f"PS over SD: {_listed(ratios, '.2f')}", holds)

    text = "With early stopping, RBF needs slightly fewer with steepest descent."
    yield Claim(
        "7.3", text, _listed({m: means[m] for m in ("RBF SD", "RBF PS")}), ratios["RBF"] > 1
    )

    sd, ps = (bowls.where(method=method).evaluations for method in PRECISE)
    text = "For precise solutions, RBF can save evaluations with Pascoletti–Serafini steps."
    yield Claim("7.3", text, f"On bowls: SD {sd:,.0f}; PS {ps:,.0f}", ps < sd)

    below, others = sum(mean < means[COBYLA] for mean in means.values()), len(means) - 1
    text = "COBYLA needs more than most other methods."
    found = f"{means[COBYLA]:,.0f}, more than {below} of the {others} others"
    yield Claim("7.3", text, found, below > others / 2)

    ratio = means[ORBIT] / means["RBF SD"]
    text = "ORBIT on the weighted sum is comparable to the multiobjective runs (within twice)."
    yield Claim("7.3", text, f"{ratio:.2f} times as many as RBF SD", 0.5 <= ratio <= 2)


def _quality(runs: Results, scope: Scope) -> Iterator[Claim]:
    ends = scope.detailed_sizes[0], scope.detailed_sizes[-1]
    medians = {
        n: {m: float(np.median(of_model(runs, m).where(n=n)["evaluations"])) for m in MODELS}
        for n in ends
    }
    found = ". ".join(f"n = {n}: {_listed(own)}" for n, own in medians.items())
    holds = all(_least(own) == "RBF" for own in medians.values())
    yield Claim("7.3.1", "RBF also has the lowest median.", found, holds)

    solved = {model: of_model(runs, model).solved for model in MODELS}
    acceptable = min(share for model, share in solved.items() if model != "LP1") > 0.5
    text = "Most runs end with an acceptable ω, and LP1 does worst."
    found = f"Solved: {_listed(solved, '.0%')}"
    yield Claim("7.3.1", text, found, acceptable and _least(solved) == "LP1")

    lead = {f"over {model}": solved["RBF"] - solved[model] for model in ("LP1", "TP1")}
    text = "RBF solves more instances than the linear models."
    yield Claim("7.3.1", text, f"Its lead: {_listed(lead, '+.1%')}", min(lead.values()) > 0)

    two = runs.where(n=tuple(n for n in scope.sizes if n <= 6))
    solved = {name.upper(): two.where(problem=name).solved for name in PROBLEMS}
    text = "DTLZ1 with two objectives is the hardest."
    yield Claim(
        "7.3.1", text, f"Solved, n ≤ 6: {_listed(solved, '.0%')}", _least(solved) == "DTLZ1"
    )

    solved = {name.upper(): runs.where(problem=name).solved for name in PROBLEMS[:3]}
    text = "Progress is hard on ZDT3."
    yield Claim("7.3.1", text, f"Solved: {_listed(solved, '.1%')}", _least(solved) == "ZDT3")

    kinks = runs["distance"][~runs["smooth"]]
    far = int((kinks >= NEAR).sum())
    text = "The problems lack a derivative only at Pareto optimal points."
    found = f"{far:,} of the {len(kinks):,} runs that end at such a point are far from the front"
    yield Claim("7.3.1", text, found, far == 0)


def _spread(runs: Results) -> Iterator[Claim]:
    def at_ends(own: Results) -> float:
        return float((np.abs(own["values"][:, 0] - 0.5) > 0.49).mean())

    def gap(method: str, name: str) -> float:
        ends = runs.where(method=method, problem=name)["values"]
        return float(np.linalg.norm(front_of(name)[::20, None] - ends, axis=2).min(axis=1).mean())

    solved = {method: runs.where(method=method).solved for method in SPREAD_METHODS[1:]}
    text = "In 30 evaluations the method reaches the critical set (in 80% of the runs)."
    yield Claim("7.3.1", text, f"Solved: {_listed(solved, '.0%')}", min(solved.values()) >= 0.8)

    share = at_ends(runs.where(method="RBF SD"))
    text = "Steepest descent tends to end on the boundary."
    yield Claim("7.3.1", text, f"{share:.0%} end within 0.01 of f₁ = 0 or 1", share > 0.5)

    gaps = {m: float(np.mean([gap(m, name) for name in SPREAD_PROBLEMS])) for m in SPREAD_METHODS}
    text = "Reference points cover the front best."
    found = f"Mean distance from the front to the nearest end: {_listed(gaps, '.2f')}"
    yield Claim("7.3.1", text, found, _least(gaps) == "RBF PS")

    summed = runs.where(method=COBYLA, problem="zdt2")
    inner = np.abs(summed["values"][:, 0] - 0.5) < 0.4
    reached = int((inner & (summed["distance"] < NEAR)).sum())
    text = "On ZDT2 the weighted sum reaches only the ends of the front."
    found = f"{reached} of {len(summed)} runs end near the front with 0.1 < f₁ < 0.9"
    yield Claim("7.3.1", text, found, reached == 0)


def _kernels(runs: Results) -> Iterator[Claim]:
    cubic, gauss, gauss_adaptive, multi, multi_adaptive = (
        runs.where(method=method).evaluations for method in KERNELS
    )
    fixed = {"cubic": cubic, "Gaussian": gauss, "multiquadric": multi}
    text = "With α = 1, the cubic kernel needs the fewest at the largest n."
    yield Claim("7.3.2", text, _listed(fixed, ".1f"), _least(fixed) == "cubic")
    found = f"{gauss / multi:.3f} times as many as the multiquadric"
    yield Claim("7.3.2", "The Gaussian needs the most.", found, gauss > max(cubic, multi))

    ratios = {"Gaussian": gauss_adaptive / gauss, "multiquadric": multi_adaptive / multi}
    text = "With α = 20/Δ, both other kernels finish significantly faster (by a tenth)."
    found = f"Adaptive over fixed: {_listed(ratios, '.2f')}"
    yield Claim("7.3.2", text, found, max(ratios.values()) <= 0.9)
