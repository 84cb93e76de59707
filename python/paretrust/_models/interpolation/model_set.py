"""The models of all columns as one: m in the paper."""

import numpy as np

from paretrust._models.interpolation.base import Site
from paretrust._models.interpolation.geometry import Geometry
from paretrust._native import core
from paretrust._problem.problem import Problem
from paretrust._problem.source import Source
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search
from paretrust._settings.models import ModelChoice
from paretrust._types import Array


class ModelSet:
    """One local model per kind in use, and the cheap functions as themselves."""

    def __init__(self, problem: Problem, archive: Archive, geometry: Geometry) -> None:
        layout = problem.layout
        groups: dict[ModelChoice, list[Source]] = {}
        for source in problem.expensive:
            groups.setdefault(source.model or geometry.default, []).append(source)
        self._local = [
            geometry.local_model(model, archive, layout.columns_of(sources))
            for model, sources in groups.items()
        ]
        self.expensive = layout.columns_of(problem.expensive)
        """The columns that are modelled."""
        self._exact: list[tuple[core.Surrogate, list[int]]] = []
        if problem.cheap:
            cheap = problem.cheap_functions()
            exact = core.CallbackModel(problem.space.n, cheap.width, cheap.values, cheap.jacobian)
            self._exact.append((exact, layout.columns_of(problem.cheap).tolist()))
        self.stack: core.Surrogate
        self.parts: list[tuple[core.Surrogate, list[int]]] = []
        """The stack's models, each with its columns."""
        self.built = False
        self.fully_linear = not self._local
        self.provisional = False
        self.improvable = False
        """Whether a failed step is blamed on the geometry, and not on the radius."""
        self._columns = [model.columns.tolist() for model in self._local]
        self._in_order = self._columns == [list(range(layout.width))]
        """Whether one model gives all columns as they stand, and so needs no stack."""

    @property
    def spacing(self) -> float:
        return max((model.spacing for model in self._local), default=0.0)

    def build(self, site: Site, *, fully_linear: bool, improve: bool = False) -> Search[bool]:
        """ModelChoice every column about `site`. Returns False if too many evaluations failed."""
        for model in self._local:
            if improve and model.fully_linear:
                continue
            if not (yield from model.improve(site) if improve else model.build(site, fully_linear)):
                return False
        self.fully_linear, self.provisional, self.improvable = True, False, False
        self.parts = []
        for model, columns in zip(self._local, self._columns, strict=True):
            self.parts.append((model.surrogate, columns))
            self.fully_linear &= model.fully_linear
            self.provisional |= model.provisional
            self.improvable |= not (model.fully_linear or model.provisional)
        self.parts += self._exact
        self.stack = self.parts[0][0] if self._in_order else core.ModelStack(self.parts)
        self.built = True
        return True

    def learn(self, row: int) -> bool:
        """Correct the models by a good trial point. Returns whether any changed."""
        changed = [model.learn(row) for model in self._local]
        return any(changed)

    def note_noise(self, deviations: Array, values: Array) -> None:
        for model in self._local:
            model.note_noise(deviations, values)

    def within_noise(self, errors: Array) -> bool:
        """Whether noise explains that the values lie above the models' by `errors`."""
        return all(np.all(errors[model.columns] <= model.leeway()) for model in self._local)
