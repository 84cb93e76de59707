"""A radius shrinks only on fully linear models."""

import numpy as np

from paretrust import Options
from paretrust._front.regions import PATIENCE, TrustRegions
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from support import spheres

CENTRE = np.full(3, 0.5)


def regions_over(points):
    problem = Problem(spheres, bounds=[(0, 1)] * 3, x0=None, whole_front=True)
    archive = Archive(problem.space, problem.layout)
    for point in points:
        archive.finish(archive.append(point, point), np.zeros(problem.layout.width))
    return TrustRegions(archive, problem.space, Options()), np.arange(len(points))


def test_a_poor_step_on_a_poised_set_shrinks_the_radius():
    regions, rows = regions_over([CENTRE, *(CENTRE + 0.3 * np.eye(3))])
    before = regions.radii[0]
    assert len(regions.judge(0, 1, 0.0, rows)) == 0
    assert regions.radii[0] == Options().strong_shrink * before


def test_points_on_a_line_keep_the_radius_until_the_missing_directions_are_asked_for():
    regions, rows = regions_over([CENTRE + t for t in (0.0, 0.1, -0.2, 0.3)])
    before = regions.radii[0]
    asked = [regions.judge(0, 1, 0.0, rows) for _ in range(PATIENCE + 1)]
    assert regions.radii[0] == before
    assert np.linalg.matrix_rank(np.vstack([np.ones(3), asked[-1] - CENTRE])) == 3


def test_a_long_successful_step_widens_both_regions():
    regions, rows = regions_over([CENTRE, CENTRE + 0.4])
    regions.judge(0, 1, 0.9, rows)
    np.testing.assert_allclose(regions.radii[:2], 0.8)
