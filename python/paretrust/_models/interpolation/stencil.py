"""Fixed designs about the iterate: two points along each of n edges, and one per two edges."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from paretrust._record.protocol import Evaluate, Search

if TYPE_CHECKING:
    from paretrust._models.interpolation.base import Site
    from paretrust._record.archive import Archive
    from paretrust._types import Array

_SHARES = 0.5 ** np.arange(6)
"""The shares of an edge's length that are tried in turn: if a point fails, the next is closer."""
_LEAST_ROOM = 0.1
"""The side of an edge that has less room than this share of the other is not used."""


def sample_stencil(
    archive: Archive, site: Site, edges: Array, degree: int
) -> Search[list[int] | None]:
    """The rows of the stencil, in the order of `core.stencil_polynomial`; None if too many fail."""
    lines = [_along(site, edge) for edge in edges]
    rows = yield from _first_working(archive, site, [line for line in lines for _ in range(2)], [])
    if rows is None or degree == 1:
        return rows
    steps = (archive.unit[rows] - site.x).reshape(len(edges), 2, -1)
    planes = [_between(site, *pair) for pair in itertools.combinations(steps, 2)]
    return (yield from _first_working(archive, site, planes, rows))


def _along(site: Site, edge: Array) -> Iterator[Array]:
    back = min(site.region.longest_step(site.x, -edge), 1.0)
    for share in _SHARES:
        yield _moved(site, share * edge)
        if back >= _LEAST_ROOM:
            yield _moved(site, -share * back * edge)


def _between(site: Site, first: Array, second: Array) -> Iterator[Array]:
    """Sums of steps that worked. Half of such a sum always lies inside a convex region."""
    in_box = not len(site.region.limits)
    for share, one, other in itertools.product(_SHARES[:3], first, second):
        if in_box or share < 1 or site.region.longest_step(site.x, one + other) >= 1:
            yield _moved(site, share * (one + other))


def _moved(site: Site, step: Array) -> Array:
    return np.minimum(np.maximum(site.x + step, site.region.lower), site.region.upper)


def _first_working(
    archive: Archive, site: Site, choices: list[Iterator[Array]], earlier: list[int]
) -> Search[list[int] | None]:
    """`earlier`, then from each iterator the first point that works and is not yet in the set."""
    rows = [-1] * len(choices)
    taken = {site.row, *earlier}
    while missing := [i for i, row in enumerate(rows) if row < 0]:
        points = [point for i in missing if (point := next(choices[i], None)) is not None]
        if len(points) < len(missing):
            return None
        for i, row in zip(missing, (yield Evaluate(np.array(points))).tolist(), strict=True):
            if archive.is_good(row) and row not in taken:
                rows[i] = row
                taken.add(row)
    return earlier + rows
