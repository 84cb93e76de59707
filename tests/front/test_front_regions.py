"""A trust region follows the ratio of the true gain to the expected one."""

import numpy as np

from paretrust import Options
from paretrust._front.bayesian.regions import TrustRegions
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from support import spheres

CENTRE = np.full(15, 0.5)


def regions_over(points):
    problem = Problem(spheres, bounds=[(0, 1)] * len(points[0]), x0=None, whole_front=True)
    archive = Archive(problem.space, problem.layout)
    for point in points:
        archive.finish(archive.append(point, point), np.zeros(problem.layout.width))
    return TrustRegions(archive, problem.space, Options())


def radii_after_poor_steps(regions):
    radii = []
    for _ in range(4):
        regions.judge(0, 1, 0.0)
        radii.append(regions.radii[0])
    return radii


def test_among_few_variables_each_poor_step_shrinks_the_radius():
    regions = regions_over([CENTRE[:3], CENTRE[:3] + 0.3])
    before = regions.radii[0]
    assert radii_after_poor_steps(regions)[0] == Options().strong_shrink * before


def test_among_many_variables_the_fourth_poor_step_shrinks_the_radius():
    regions = regions_over([CENTRE, CENTRE + 0.3])
    before = regions.radii[0]
    assert radii_after_poor_steps(regions) == [before] * 3 + [Options().strong_shrink * before]


def test_a_poor_step_beyond_the_region_leaves_the_radius():
    regions = regions_over([CENTRE, CENTRE + 0.5])
    before = regions.radii[0] = 0.2
    assert radii_after_poor_steps(regions) == [before] * 4


def test_a_long_successful_step_widens_both_regions():
    regions = regions_over([CENTRE, CENTRE + 0.4])
    regions.judge(0, 1, 0.9)
    np.testing.assert_allclose(regions.radii[:2], 0.8)
