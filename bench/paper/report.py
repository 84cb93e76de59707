"""The tables of docs/paper-experiments.md."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from bench.paper import claims
from bench.paper.cases import BOWLS_METHODS, PROBLEMS, SOLVED, Scope
from bench.paper.methods import COBYLA, COMPARED, MODELS
from bench.paper.runs import NEAR, Results


def tables(results: Results, scope: Scope) -> dict[str, str]:
    scaling = results.where(experiment="scaling")
    verdicts = [
        (claim.section, claim.text, claim.found, "holds" if claim.holds else "**does not hold**")
        for claim in claims.judge(results, scope)
    ]
    return {
        "claims": _markdown(("Section", "Claim", "Measured", "Verdict"), verdicts),
        "methods": _methods(scaling, scope),
        "problems": _problems(scaling),
        "endings": _endings(scaling),
        "bowls": _bowls(results.where(experiment="bowls"), scope),
    }


def fill_page(page: Path, filled: dict[str, str]) -> None:
    """Put each table between its two comments, and leave the text about them alone."""
    text = page.read_text(encoding="utf-8")
    for name, table in filled.items():
        found = re.search(rf"<!-- table: {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        if found is None:
            raise SystemExit(f'{page} has no place for the table "{name}".')
        text = f"{text[: found.start(1)]}\n{table}\n\n{text[found.end(1) :]}"
    page.write_text(text, encoding="utf-8")


def bowls_shortfalls(results: Results, scope: Scope) -> list[str]:
    """The target: RBF needs the fewest evaluations, and every run cuts the true ω tenfold."""
    missed = []
    for n in scope.bowls_sizes:
        runs = {m: results.where(experiment="bowls", n=n, method=f"{m} SD") for m in MODELS}
        if min(runs, key=lambda model: runs[model].evaluations) != "RBF":
            missed.append(f"On bowls with n = {n}, RBF does not need the fewest evaluations.")
        missed += [
            f"On bowls with n = {n}, {model} leaves ω at {worst:.2g} of its start."
            for model, own in runs.items()
            if (worst := (own["omega"] / own["first_omega"]).max()) >= 0.1
        ]
    return missed


def _markdown(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *rows])


def _methods(scaling: Results, scope: Scope) -> str:
    def row(method: str) -> list[str]:
        runs = scaling.where(method=method)
        return [
            method,
            *(f"{runs.where(n=n).evaluations:,.0f}" for n in scope.detailed_sizes),
            f"{runs.evaluations:,.0f}",
            f"{claims.growth(runs, scope):.2f}",
            f"{runs.solved:.0%}",
            f"{runs.near:.0%}",
        ]

    sizes = [f"n = {n}" for n in scope.detailed_sizes]
    head = ["Method", *sizes, "All n", "Exponent", f"ω < {SOLVED}", f"Distance < {NEAR}"]
    return _markdown(head, map(row, COMPARED))


def _problems(scaling: Results) -> str:
    def cell(runs: Results) -> str:
        return f"{runs.evaluations:,.0f} / {runs.solved:.0%} / {runs.near:.0%}"

    rows = (
        [method, *(cell(scaling.where(method=method, problem=name)) for name in PROBLEMS)]
        for method in COMPARED
    )
    return _markdown(["Method", *map(str.upper, PROBLEMS)], rows)


def _endings(scaling: Results) -> str:
    def row(method: str) -> list[str]:
        runs = scaling.where(method=method)
        unsolved, success = runs["omega"] >= SOLVED, runs["status"] == "CRITICAL"
        early = np.isin(runs["status"], ["SMALL_STEP", "SMALL_CHANGE"])
        counted = success, success & unsolved, runs["false_if_stricter"], unsolved, unsolved & early
        return [method, str(len(runs)), *(str(flags.sum()) for flags in counted)]

    head = [
        "Method",
        "Runs",
        "`success`",
        "Of those, unsolved",
        "With the stricter test",
        "Unsolved",
        "Of those, by δ_x, δ_f",
    ]
    return _markdown(head, (row(method) for method in COMPARED if method != COBYLA))


def _bowls(bowls: Results, scope: Scope) -> str:
    def cell(runs: Results) -> str:
        shares = runs["omega"] / runs["first_omega"]
        return f"{runs.evaluations:,.0f} / {np.median(shares):.1e} / {shares.max():.1e}"

    rows = (
        [method, *(cell(bowls.where(method=method, n=n)) for n in scope.bowls_sizes)]
        for method in BOWLS_METHODS
    )
    return _markdown(["Method", *(f"n = {n}" for n in scope.bowls_sizes)], rows)
