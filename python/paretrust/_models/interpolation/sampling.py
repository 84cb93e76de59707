"""Evaluates new points for the directions that a poised set still misses."""

from __future__ import annotations

from typing import TYPE_CHECKING

from paretrust._native import core
from paretrust._record.protocol import Evaluate, Search

if TYPE_CHECKING:
    from paretrust._models.interpolation.base import Site
    from paretrust._record.archive import Archive

_RETRIES = 7
"""A direction is tried on both sides at four distances. More points would likely fail too."""


def complete_set(
    archive: Archive,
    site: Site,
    rows: list[int],
    distance: float,
    size: int,
    basis: core.AffineBasis | None = None,
) -> Search[list[int] | None]:
    """Extend `rows`, which are poised with the site, to `size` points at about `distance`.

    A direction whose point fails is tried on the other side, and then ever closer. Returns None
    if it keeps failing. `basis` is that of `rows`, if it is at hand.
    """
    for attempt in range(_RETRIES + 1):
        missing = size - len(rows)
        if missing <= 0:
            break
        reach = distance * 0.4 ** (attempt // 2)
        if attempt == 0 and not rows and size == len(site.x):
            points = site.x + site.region.spanning_steps(site.x, reach)
        elif attempt == 0 and basis is not None:
            points = basis.copy().sample(site.region, reach, missing, False)
        else:
            basis = core.AffineBasis(site.x)
            rows = [rows[i] for i in basis.select(archive.unit[rows], 0.0)]
            points = basis.sample(site.region, reach, size - len(rows), attempt % 2 == 1)
        found = yield Evaluate(points)
        known = {site.row, *rows}
        rows = rows + [
            row
            for row in dict.fromkeys(found.tolist())
            if archive.is_good(row) and row not in known
        ]
    return rows if len(rows) >= size else None
