"""python -m bench.gradients: `minimize` with gradients, beside L-BFGS-B and SLSQP in one run."""

import argparse
from collections import Counter
from collections.abc import Iterable

import numpy as np

from bench.speed.measures import geometric_mean, verdict

from . import faults, smooth
from .problems import KEPT_ASIDE, TUNED, Case, cases


def _beside_l_bfgs_b(title: str, own: Iterable[Case], verbose: bool) -> None:
    found = [smooth.compare(case, smooth.peer_values(case)) for case in own]
    print(f"\n{title}: our evaluations over L-BFGS-B's, to gaps of {smooth.ACCURACIES} and in all")
    groups = {
        kind: [c for c in found if c.name.endswith(kind)] for kind in ("free", "box", "active")
    }
    groups |= {c.name: [c] for c in found if verbose} | {"all": found}
    for name, group in groups.items():
        if group:
            means = [geometric_mean(r) for r in np.transpose([[*c.ratios, c.whole] for c in group])]
            no_more = np.mean([c.ratios[1] <= 1 for c in group])
            print(f"  {name:26} {len(group):3} {np.round(means, 2)}  no more on {no_more:.0%}")
    print(f"  to 1e-6: {verdict(geometric_mean([c.ratios[1] for c in found]), at_most=1)}")
    print(f"  at another minimum: {sum(not c.same_minimum for c in found)}")
    print(f"  our endings: {dict(Counter(c.result.status.name for c in found))}")
    blamed = sum("contradicts" in c.result.message for c in found)
    print(f"  right gradients that were blamed: {verdict(blamed, at_most=0)}")


def _wing() -> None:
    from . import wing

    for points in (5, 3):
        ours, theirs = wing.efforts(wing.runs(True, points), wing.runs(False, points))
        print(f"\nThe wing in {2 * points + 1} variables: until accurate, in all, and the fuel")
        for name, effort in (("paretrust", ours), ("SLSQP", theirs)):
            print(f"  {name:10} {effort.until_accurate:4} {effort.whole:4} {effort.fuel:.3f}")
        ratio = ours.until_accurate / theirs.until_accurate
        print(f"  ours over SLSQP's: {verdict(ratio, at_most=1)}")


def _faults() -> None:
    own = list(cases({name: (family, sizes[:1]) for name, (family, sizes) in KEPT_ASIDE.items()}))
    print(f"\nOf {len(own)} runs, those in which the gradient was named, and false successes")
    for name, change in (faults.WRONG | faults.RIGHT).items():
        named, false, _ = np.sum([faults.verdict(case, change) for case in own], axis=0)
        print(f"  {'wrong' if name in faults.WRONG else 'right'}: {name:16} {named:3} {false:3}")


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench.gradients", description=__doc__)
    parts = ["tuned", "aside", "cutest", "wing", "faults"]
    parser.add_argument("parts", nargs="*", default=parts, help=f"some of {', '.join(parts)}")
    parser.add_argument("--verbose", action="store_true", help="show each problem")
    arguments = parser.parse_args()
    runs = {
        "tuned": lambda: _beside_l_bfgs_b("Tuned on", cases(TUNED), arguments.verbose),
        "aside": lambda: _beside_l_bfgs_b("Kept aside", cases(KEPT_ASIDE), arguments.verbose),
        "cutest": lambda: _beside_l_bfgs_b("CUTEst", smooth.cutest_cases(), arguments.verbose),
        "wing": _wing,
        "faults": _faults,
    }
    if unknown := set(arguments.parts) - set(runs):
        parser.error(f"there is no part {min(unknown)!r}")
    for part in arguments.parts:
        runs[part]()


if __name__ == "__main__":
    main()
