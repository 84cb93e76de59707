"""python -m bench.cutest: Moré and Wild's data profiles of `minimize` and its peers on CUTEst."""

import argparse
import contextlib
import json
import warnings
import zlib
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import paretrust as pt
from bench.speed import figures
from bench.speed.measures import verdict
from bench.speed.solvers import SOLVERS, Array

PROBLEMS = """
BEALE BIGGSB1 BRKMCC BROWNDEN CAMEL6 CHNRSNBM CLUSTERLS DANIWOODLS DEGTRID DENSCHNA DENSCHNC
DENSCHNE DEVGLA2 DGOSPEC DIAGIQE DIAGPQE DIXON3DQ ECKERLE4LS EG2 EGGCRATEB EIGENBLS ELATVIDUB
EXP2B EXPLIN EXPQUAD FREUROTH GENHUMPS HAIRY HATFLDA HATFLDD HATFLDFLS HELIX HIMMELBB HIMMELBF
HIMMELBH HS1 HS3 HS4 HS5 JENSMP LEVYMONT5 LOGHAIRY LSC1LS MARATOSB MEXHAT MGH09LS MGH10SLS
NONCVXU2 OSLBQP PFIT2LS PFIT4LS POWELLSQLS PRICE3B PSPDOC QINGB QUDLIN RAT43LS ROSENBR S308
SENSORS SINEVAL SISSER2 SPARSINE SSI STRTCHDV TRIDIA WAYSEA1B WEEDS YFITU n10FOLDTRLS
"""
"""With 2 to 12 variables, unconstrained or with bounds. No number was tuned on them."""
OURS, PEERS = "paretrust", ("BOBYQA", "COBYQA", "L-BFGS-B")
NOISE = {"exact": 0.0, "noisy": 1e-3}
TOLERANCES = np.array([1e-1, 1e-3, 1e-5])
BUDGETS = np.array([2, 5, 10, 20, 50])
"""In simplex gradients: n + 1 evaluations."""
TARGET = 1.1
"""Our area over the best peer's."""

Run = dict[str, Any]


class _Spent(Exception):
    """Ends a peer that overruns its budget."""


def run(solver: str, problem: Any, noise: float) -> Run:
    """The true value of every evaluation, and our status."""
    budget, result = BUDGETS[-1] * (problem.n + 1), None
    values: list[float] = []
    rng = np.random.default_rng(zlib.crc32(problem.name.encode()))

    def fun(x: Array) -> Array:
        if len(values) == budget:
            raise _Spent
        values.append(float(problem.fun(x)))
        return np.array([values[-1] * (1 + noise * rng.standard_normal())])

    x0, bounds = np.clip(problem.x0, problem.xl, problem.xu), np.c_[problem.xl, problem.xu]
    with contextlib.suppress(_Spent), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = SOLVERS[solver](fun, x0, bounds, int(budget))
    status = result.status.name if isinstance(result, pt.Result) else None
    return {"n": int(problem.n), "values": values, "status": status}


def costs(runs: dict[str, Run]) -> dict[str, Array]:
    """Per solver and tolerance, the simplex gradients until the problem was solved."""
    values = {
        name: np.nan_to_num(r["values"], nan=np.inf, posinf=np.inf) for name, r in runs.items()
    }
    start, best = values[OURS][0], min(own.min() for own in values.values())
    goals = best + TOLERANCES[:, None] * (start - best)
    return {
        name: np.where(own <= goals, np.arange(1, len(own) + 1), np.inf).min(axis=1)
        / (runs[name]["n"] + 1)
        for name, own in values.items()
    }


def _runs(name: str, store: Path) -> dict[str, dict[str, Run]]:
    """The peers' runs are kept in `store`; ours are always new."""
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    problem, path = s2mpj_load(name), store / f"{name}.json"
    if not path.exists():
        peers = {k: {s: run(s, problem, noise) for s in PEERS} for k, noise in NOISE.items()}
        path.write_text(json.dumps(peers))
    peers = json.loads(path.read_text())
    return {k: {OURS: run(OURS, problem, noise), **peers[k]} for k, noise in NOISE.items()}


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench.cutest", description=__doc__)
    parser.add_argument("names", nargs="*", default=PROBLEMS.split(), help="other S2MPJ problems")
    parser.add_argument("--output", type=Path, default=Path("bench/output"))
    arguments = parser.parse_args()
    (store := arguments.output / "cutest").mkdir(parents=True, exist_ok=True)
    found = [_runs(name, store) for name in tqdm(arguments.names, disable=None)]
    profiles = {}
    for kind in NOISE:
        each = [costs(runs[kind]) for runs in found]
        profiles[kind] = {name: np.array([c[name] for c in each]) for name in (OURS, *PEERS)}
        shares = {n: (c[..., None] <= BUDGETS).mean(axis=(0, 1)) for n, c in profiles[kind].items()}
        print(f"\n{len(found)} problems, {kind}: the area, and the share solved at {BUDGETS}")
        for name, share in shares.items():
            print(f"  {name:10} {share.mean():.3f}  {share.round(2)}")
        ratio = shares[OURS].mean() / max(shares[name].mean() for name in PEERS)
        print(f"  ours over the best peer's: {verdict(ratio, at_least=TARGET)}")
        endings = Counter(runs[kind][OURS]["status"] for runs in found)
        print(f"  our endings: {dict(endings)}")
        if not NOISE[kind]:
            print(f"  NOISE on exact values: {verdict(endings['NOISE'], at_most=0)}")
    figures.cutest(profiles, TOLERANCES, arguments.output / "speed-cutest.png")


if __name__ == "__main__":
    main()
