"""The suites of what users bring: simulators, rugged, large and mixed problems, many objectives.

Each has named problems, which were among those used in tuning, and siblings that were not.
"""

from dataclasses import dataclass

import numpy as np

from .quality import median_gap
from .report import Report, geometric_mean

FLOOR = 1e-3
"""The best known fronts are no more exact than this."""

CLEARLY = 1.25, 0.005
"""A peer is clearly ahead if our gap is over this multiple of its gap, plus this."""


@dataclass(frozen=True)
class Suite:
    named: str
    kept_aside: str
    targets: dict[int, float | None]
    """The largest geometric mean of the gap on the named problems, by budget."""

    def __call__(self, report: Report, seeds: range, aside: bool = False) -> None:
        names = (self.kept_aside if aside else self.named).split()
        for multiple, target in self.targets.items():
            run_for = max(m for m in self.targets if (m >= 500) == (multiple >= 500))
            ours, theirs = np.maximum(
                [
                    [median_gap(s, name, multiple, seeds, run_for) for name in names]
                    for s in ("paretrust", "nsga2")
                ],
                FLOOR,
            )
            rows = [*zip(names, ours, theirs, strict=True)]
            rows.append(("geometric mean", geometric_mean(ours), geometric_mean(theirs)))
            title = f"Gap after {multiple}(n + 1) evaluations{', kept out of tuning' * aside}"
            report.table(title, ["problem", "paretrust", "nsga2"], rows)
            if target is not None and not aside:
                report.at_most("the geometric mean of the gap", geometric_mean(ours), target)
            behind = np.count_nonzero(ours > CLEARLY[0] * theirs + CLEARLY[1])
            report.at_most("the number of problems with NSGA-II clearly ahead", behind, 0)


SUITES = {
    "simulators": Suite(
        "airfoil modact-cs1 penalised-airfoil penalised-osy penalised-welded_beam",
        "penalised-brake penalised-i_beam penalised-bnh",
        {10: None, 20: 0.136},
    ),
    "rugged": Suite(
        "coco-f16-i1-5 coco-f27-i1-5 coco-f55-i1-5 wfg4-6-k2 wfg9-6-k2 dtlz4-7 zdt4-5",
        "coco-f8-i3-5 coco-f17-i3-5 coco-f26-i3-5 coco-f39-i3-5 coco-f47-i3-5 coco-f54-i3-5",
        {10: None, 20: None, 100: 0.046, 500: 0.014},
    ),
    "large": Suite(
        "sparse-100-coco-f2-i1-5 sparse-60-inner-zdt3-10 coco-f4-i1-40",
        "sparse-80-coco-f3-i3-5 sparse-50-brake coco-f11-i3-40",
        {1: 0.15, 2: 0.06},
    ),
    "mixed": Suite(
        "mixed_vessel gears reaction levels-3-5-inner-zdt1-8 mixint-f1-i1-5 mixint-f2-i1-10",
        "levels-2-6-cantilever levels-3-4-inner-zdt3-6 mixint-f3-i3-5 mixint-f11-i3-10",
        {10: 0.021},
    ),
    "many": Suite("dtlz2-10-k5", "dtlz2-12-k8", {20: 0.15}),
}
