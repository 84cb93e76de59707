"""Our estimate of the hypervolume against moocore's: `python -m bench.hypervolume`.

Both get the same processor time, on fronts whose exact volume is known. The exit status says
whether ours is still the more exact in the worst case, which is the reason to keep it.
"""

import time

import moocore
import numpy as np

from paretrust._analysis.hypervolume import _union_of_boxes

SIZES = [(5, 1000), (7, 150), (10, 35), (15, 14), (20, 12), (30, 12)]
"""Objectives and points."""
OUR_SAMPLES, TRIAL_SAMPLES = 2**16, 2**14


def fronts(count, k, rng):
    """A concave, a convex and a flat front, and a cloud, each scaled to the unit cube."""
    normal = np.abs(rng.standard_normal((count, k)))
    sphere = normal / np.linalg.norm(normal, axis=1, keepdims=True)
    for points in (sphere, -sphere, normal / normal.sum(axis=1)[:, None], rng.random((count, k))):
        yield (points - points.min(axis=0)) / np.ptp(points, axis=0)


def errors(points):
    reference = np.full(points.shape[1], 1.1)
    start = time.process_time()
    ours = _union_of_boxes(reference - points, OUR_SAMPLES)
    middle = time.process_time()
    moocore.hv_approx(points, ref=reference, nsamples=TRIAL_SAMPLES)
    samples = int(TRIAL_SAMPLES * (middle - start) / (time.process_time() - middle))
    theirs = moocore.hv_approx(points, ref=reference, nsamples=samples)
    return np.abs(np.array([ours, theirs]) / moocore.hypervolume(points, ref=reference) - 1)


def main():
    rng, worst = np.random.default_rng(1), np.zeros(2)
    print("objectives  points  largest error: ours  moocore's")
    for k, count in SIZES:
        largest = np.max([errors(points) for points in fronts(count, k, rng)], axis=0)
        worst = np.maximum(worst, largest)
        print(f"{k:10}  {count:6}  {largest[0]:19.2%}  {largest[1]:9.2%}")
    return int(worst[0] >= worst[1])


if __name__ == "__main__":
    raise SystemExit(main())
