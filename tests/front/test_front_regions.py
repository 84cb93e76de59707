"""A radius shrinks at once only on well-poised points."""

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
    regions.judge(0, 1, 0.0, rows)
    assert regions.radii[0] == Options().strong_shrink * before


def test_points_on_a_line_keep_the_radius_for_a_few_poor_steps():
    regions, rows = regions_over([CENTRE + t for t in (0.0, 0.1, -0.2, 0.3)])
    radii = [regions.radii[0]]
    for _ in range(PATIENCE):
        regions.judge(0, 1, 0.0, rows)
        radii.append(regions.radii[0])
    assert radii == [radii[0]] * PATIENCE + [Options().strong_shrink * radii[0]]


def test_a_long_successful_step_widens_both_regions():
    regions, rows = regions_over([CENTRE, CENTRE + 0.4])
    regions.judge(0, 1, 0.9, rows)
    np.testing.assert_allclose(regions.radii[:2], 0.8)


def test_a_promise_can_be_noted_for_rows_that_no_region_has_seen():
    regions, rows = regions_over([CENTRE, CENTRE + 0.1])
    regions.note_promise(rows[:1], 0.0)
    rng = np.random.default_rng(0)
    assert np.mean([regions.choose_anchor(rows, rng) for _ in range(100)]) > 0.9
