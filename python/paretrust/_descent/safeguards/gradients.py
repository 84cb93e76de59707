"""What the user's gradients change in a descent: fewer probes, and a new start if they fail."""

import numpy as np

from paretrust._descent.iterate import Iterate
from paretrust._descent.models import DescentModels
from paretrust._descent.radius import RadiusPolicy
from paretrust._native import core
from paretrust._record.protocol import Search
from paretrust._types import Array, Mask

MOST_POLLED = 3
"""With exact gradients, only so many variables are moved alone: those that promise most."""


class GradientReview:
    """Lets no descent end on gradients that have not been verified, or that have proved wrong."""

    def __init__(self, models: DescentModels, policy: RadiusPolicy) -> None:
        self._models, self._policy = models, policy
        self._distrusted = models.archive.distrusted()

    def after_iteration(self, at: Iterate) -> Search[Iterate]:
        """The iterate; with its radius restored and no finding, if a gradient has just failed."""
        models = self._models
        if at.finding:
            yield from models.verify_gradients(at)
        if (distrusted := models.archive.distrusted()) == self._distrusted:
            return at
        self._distrusted = distrusted
        return self._policy.resize(at._replace(finding=None, rejections=0), "new start")


def promising_moves(
    at: Iterate, models: DescentModels, length: float, least: Array
) -> Search[tuple[Array, Array]]:
    """The moves of one variable by `length` whose slope should last, and the changes by that slope.

    Each lowers every objective by more than `least`. With exact gradients, this needs no
    differences.
    """
    region, turns = models.site(at).region, (yield from _turns(at, models))
    slopes = models.jacobian[: models.k]
    edges = region.spanning_steps(at.x, length) if len(region.limits) else None
    changes, bends = (length * a if edges is None else a @ edges.T for a in (slopes, turns))
    sides = np.select([(-least > changes.T).all(axis=1), (least < changes.T).all(axis=1)], [1, -1])
    shares = (length * np.abs(bends) / np.where(changes != 0, np.abs(changes), 1.0)).max(axis=0)
    points: list[Array] = []
    chosen: list[int] = []
    for j in np.argsort(shares, kind="stable").tolist():
        if shares[j] > 1 or len(chosen) == MOST_POLLED:
            break
        if sides[j]:
            step = length * np.eye(1, len(at.x), j)[0] if edges is None else edges[j]
            if region.contains(point := at.x + sides[j] * step):
                points.append(point)
                chosen.append(j)
    return np.array(points), changes.T[chosen]


def lasting_slopes(at: Iterate, models: DescentModels, length: float) -> Search[Mask]:
    """The variables in which some objective's slope keeps its sign over a move by `length`."""
    turns = yield from _turns(at, models)
    lasting = np.abs(models.jacobian[: models.k]) > length * np.abs(turns)
    return np.asarray(lasting.any(axis=0))


def _turns(at: Iterate, models: DescentModels) -> Search[Array]:
    """How fast the objectives' gradients change, towards the probe that has verified them."""
    probe = yield from models.verify_gradients(at)
    yield from models.refresh(at)
    point = at.x if probe is None else models.archive.unit[probe]
    turns: Array = (models.local.stack.jacobian(point) - models.jacobian)[: models.k]
    return turns / (core.distance(point, at.x) or 1.0)
