"""Finds the designs that a continuation starts from."""

import numpy as np

from paretrust._front.bayesian.sampling import Sampler
from paretrust._front.bayesian.search import MAX_EMPTY_DRAWS
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import AwaitResult, Evaluate, Search

UNIFORM_SHARES = 0.75, 0.25, 1.0, 0.0


def working_design(problem: Problem, archive: Archive, sampler: Sampler) -> Search[bool]:
    """Evaluate x0, or else the centre, and then random points until one works."""
    starts = problem.space.to_unit(problem.starts)
    if len(starts) or not archive.good.any():
        yield Evaluate(starts if len(starts) else sampler.centre()[None])
    draws = 0
    while not archive.good.any() and draws < MAX_EMPTY_DRAWS:
        known = archive.size
        yield AwaitResult() if archive.pending.any() else Evaluate(sampler.spread(1))
        draws = draws + 1 if archive.size == known else 0
    return bool(archive.good.any())


def uniform_designs(problem: Problem, archive: Archive, sampler: Sampler) -> Search[None]:
    """While nothing is feasible, try designs with every variable at the same share of its range.

    Random points in many variables are all alike, with some variables low and some high. So they
    all break a limit that only a structure that is thick everywhere can meet.
    """
    for share in UNIFORM_SHARES:
        if any(map(archive.is_feasible, np.flatnonzero(archive.good).tolist())):
            return
        point = problem.space.from_shares(np.full(problem.space.n, share))
        yield Evaluate(sampler.nearest_allowed(point)[None])
