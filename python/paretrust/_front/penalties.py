"""Recognizes the huge constant that some simulations return in place of a failure."""

import numpy as np

from paretrust._record.archive import Archive
from paretrust._types import Mask

CLIFF = 10.0
"""A penalty lies this many times the spread of all other values above them."""


def penalized(archive: Archive) -> Mask:
    """The good rows on a plateau far above the rest, whose cliff no smooth model can follow.

    Designs that share a variable, as at a bound, may share an honest extreme, so they are no proof.
    """
    good, found = archive.good, np.zeros(archive.size, bool)
    for column in archive.values.T:
        top = column.max(where=good, initial=-np.inf)
        plateau = good & (column == top)
        if np.count_nonzero(plateau) < 2 or not len(rest := column[good & ~plateau]):
            continue
        steep = (top - rest.max()) / CLIFF > np.ptp(rest) > 0
        if steep and np.ptp(archive.unit[plateau], axis=0).all():
            found |= plateau
    return found if (good & ~found).any() else np.zeros_like(found)
