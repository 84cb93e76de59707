"""Makes a `History` of an archive's evaluations."""

from typing import Any

import numpy as np

from paretrust._problem.by_name import ByName
from paretrust._problem.layout import Layout
from paretrust._record.evaluation import Evaluation
from paretrust._record.history import Context, History
from paretrust._types import Array
from paretrust._variables.bounds import Bounds


def _has_folders(fun: object) -> bool:
    """Whether it is a `Command`, bare or called by name."""
    return getattr(fun.fun if isinstance(fun, ByName) else fun, "_has_folders", False) is True


def history_of(
    entries: list[Evaluation], x: Array, layout: Layout, *, bounds: Bounds, **known: Any
) -> History:
    """`known` holds the further fields of its context."""
    values = np.array([entry.values for entry in entries]).reshape(-1, len(layout.measured))
    messages = tuple([entry.message for entry in entries])
    details = tuple([entry.details for entry in entries])
    return History(
        x=x,
        fun=values[:, : layout.k].copy(),
        constraints=values[:, layout.k :].copy(),
        failed=np.array(list(map(bool, messages)), dtype=bool),
        messages=messages,
        variable_names=bounds.names,
        objective_names=layout.measured[: layout.k],
        constraint_names=layout.measured[layout.k :],
        maximize=layout.maximize,
        _context=Context(
            sizes=layout.sizes,
            limits=layout.limits,
            bounds=bounds,
            cheap_constraints=layout.cheap_constraints,
            noise=layout.noise,
            reductions=layout.reductions(),
            details=details if any(details) else (),
            timings=tuple([entry.timing for entry in entries]),
            runs=tuple([entry.number for entry in entries]),
            numbered=any(_has_folders(call.fun) for call in layout.calls),
            **known,
        ),
    )
