"""The volume that points dominate: exact where that is quick, and otherwise a seeded estimate.

The estimate is our own because moocore's loses its accuracy with many objectives, which is where an
estimate is needed most. `python -m bench.hypervolume` compares them.
"""

import numpy as np

from paretrust._types import Array

MOST_EXACT = {4: 30_000, 5: 4_000, 6: 600, 7: 170, 8: 80, 9: 50, 10: 35, 11: 25, 12: 20}
"""By the number of objectives, the most points that take moocore about a second."""
FEW_POINTS, MOST_EXACT_OBJECTIVES = 12, 31
"""For so few points moocore is exact and quick by inclusion and exclusion, up to its limit on the
number of objectives."""
SAMPLES, FEWEST_SAMPLES, COMPARISONS = 2**17, 2**12, 2**30
"""An estimate takes `SAMPLES`, or fewer if comparing them with all points would take more than
`COMPARISONS`, but never fewer than `FEWEST_SAMPLES`."""


def hypervolume(points: Array, reference: Array, *, effort: float = 1.0) -> float:
    """For objectives that are minimized. A smaller `effort` trades accuracy for time."""
    import moocore

    points = points[(points < reference).all(axis=1)]
    m, k = points.shape
    if m == 0:
        return 0.0
    if m == 1 or k == 1:
        return float(np.prod(reference - points.min(axis=0)))
    most = max(FEW_POINTS, MOST_EXACT.get(k, 0) * effort ** (1 / max(1, k - 2)))
    if k <= 3 or (m <= most and k <= MOST_EXACT_OBJECTIVES):
        return float(moocore.hypervolume(points, ref=reference))
    samples = effort * np.clip(COMPARISONS / (m * k), FEWEST_SAMPLES, SAMPLES)
    return _union_of_boxes(reference - points, max(256, int(samples)))


def _union_of_boxes(sides: Array, samples: int) -> float:
    """The volume of boxes with a common corner, by multiple importance sampling.

    Half of the samples come from the bounding box, which suits boxes that nearly fill it. The
    others come from the boxes, chosen by volume, as in Karp and Luby's estimator, whose error does
    not grow with the dimension. Each sample inside counts as one over the density of both at it.
    """
    rng, half = np.random.default_rng(0), samples // 2
    bounding = sides.max(axis=0)
    logs, log_bounding = np.log(sides).sum(axis=1), np.log(bounding).sum()
    shares = np.cumsum(np.exp(logs - logs.max()))
    log_sum = logs.max() + np.log(shares[-1])
    unit = min(log_sum, log_bounding)
    boxes = np.searchsorted(shares, (np.arange(half) + 0.5) / half * shares[-1])
    columns = np.ascontiguousarray(sides.T)
    total, batch = 0.0, max(1, 2**19 // max(sides.shape))
    for start in range(0, half, batch):
        chosen = sides[boxes[start : start + batch]]
        chosen = np.vstack([chosen, np.broadcast_to(bounding, chosen.shape)])
        holds = np.ones((len(chosen), len(sides)), dtype=bool)
        for drawn, column in zip((chosen * rng.random(chosen.shape)).T, columns, strict=True):
            holds &= drawn[:, None] <= column
        counts = np.count_nonzero(holds, axis=1)
        density = np.exp(unit - log_bounding) + counts[counts > 0] * np.exp(unit - log_sum)
        total += float((1 / density).sum())
    return float(np.exp(unit) * total / half)
