"""The models of all objectives and constraints as one: m in the paper."""

from functools import partial

import numpy as np

from paretrust._models.composed import ComposedModel
from paretrust._models.gradients import GradientModel, has_gradients
from paretrust._models.interpolation.base import LocalModel, Site, Targets
from paretrust._models.interpolation.choice import ModelFactory
from paretrust._native import core
from paretrust._problem.problem import Problem
from paretrust._problem.source import Source
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search
from paretrust._settings.models import ModelChoice
from paretrust._types import Array, Indices, Mask

NOISE_LEEWAY = 4.0
"""A value that misses its prediction by fewer standard deviations may owe that to noise."""


class ModelSet:
    """Black boxes are modelled, formulas are applied to modelled outputs, and cheap functions are
    their own models."""

    def __init__(self, problem: Problem, archive: Archive, factory: ModelFactory) -> None:
        self._archive, self._factory, layout = archive, factory, problem.layout
        groups: dict[ModelChoice, list[Source]] = {}
        for source in problem.black_boxes:
            groups.setdefault(source.model or factory.default, []).append(source)
        self._local = [
            self._model_of(model, Targets(archive, np.sort(layout.columns_of(sources))))
            for model, sources in groups.items()
        ]
        self._composed = ComposedModel(problem) if problem.simulations else None
        if self._composed:
            self._local.append(self._output_model(self._composed))
        self._exact: list[tuple[core.Surrogate, list[int]]] = []
        if problem.cheap:
            cheap = problem.cheap_functions()
            exact = core.CallbackModel(problem.space.n, cheap.width, cheap.values, cheap.jacobian)
            self._exact.append((exact, layout.columns_of(problem.cheap).tolist()))
        self._columns = [self._columns_of(model).tolist() for model in self._local]
        own = {column for columns in self._columns for column in columns}
        self.modelled = [column in own for column in range(layout.width)]
        """Per column, whether it rests on a model."""
        self._in_order = self._columns == [list(range(layout.width))]
        """Whether one model gives all columns as they stand, and so needs no stack."""

        self.stack: core.Surrogate
        """All columns. Of those that are maxima, it also has the terms."""
        self.built = False
        self.fully_linear = not self._local
        self.is_regression = False
        self.improvable = False
        """Whether a failed step is blamed on the models' points, and not on the radius."""

    @property
    def spacing(self) -> float:
        return max((model.spacing for model in self._local), default=0.0)

    @property
    def with_gradients(self) -> list[GradientModel]:
        return [model for model in self._local if isinstance(model, GradientModel)]

    @property
    def is_exact(self) -> bool:
        """Whether there are models, and all have the user's own gradients at the site."""
        return bool(self._local) and all(model.is_exact for model in self._local)

    def build(self, site: Site, *, fully_linear: bool, improve: bool = False) -> Search[bool]:
        """Model every column about `site`. Returns False if too many evaluations failed."""
        composed = self._composed
        if composed and len(composed.used_outputs()) > len(self._local[-1].targets.columns):
            self._local[-1], improve = self._output_model(composed), False
        linear, regression, improvable = True, False, False
        for model in self._local:
            if not (improve and (model.fully_linear or model.is_regression)):
                search = model.improve(site) if improve else model.build(site, fully_linear)
                if not (yield from search):
                    return False
            linear &= model.fully_linear
            regression |= model.is_regression
            improvable |= not (model.fully_linear or model.is_regression)
        self.fully_linear, self.is_regression, self.improvable = linear, regression, improvable
        self._site = site
        if composed:
            self._compose(composed)
        elif self._in_order:
            self.stack = self._local[0].surrogate
        else:
            self.stack = core.ModelStack(self._parts())
        self.built = True
        return True

    def learn(self, row: int) -> bool:
        """Correct the models by a good trial point. Returns whether any changed."""
        changed = last = False
        for model in self._local:
            changed |= (last := model.learn(row))
        if self._composed and last:
            self._compose(self._composed)
        return changed

    def gradient_error(self, noise: Array, curvature: Array) -> Array:
        """Per column, the error bound that its model states. A cheap function has none."""
        errors = np.zeros(len(noise))
        for model, columns in zip(self._local, self._columns, strict=True):
            errors[columns] = model.gradient_error(noise[columns], curvature[columns])
        return errors

    def note_noise(self, deviations: Array, values: Array, known: Mask) -> None:
        """The arrays run over the archive's values, and then over its outputs."""
        for model in self._local:
            targets = model.targets
            own = targets.columns + targets.are_outputs * self._archive.layout.width
            model.note_noise(deviations[own], values[own], known[own])

    def within_noise(self, misses: Array, noise: Array) -> bool:
        """Whether noise explains that the values lie above their predictions by `misses`."""
        for model, columns in zip(self._local, self._columns, strict=True):
            offsets, deviations = model.smoothing() or (0.0, 0.0)
            if self._composed and model.targets.are_outputs:
                offsets, deviations = -self._composed.shifts, noise[columns]
            if (misses[columns] > offsets + NOISE_LEEWAY * deviations).any():
                return False
        return True

    def _model_of(self, choice: ModelChoice, targets: Targets) -> LocalModel:
        from_values = partial(self._factory.local_model, choice)
        if has_gradients(targets):
            return GradientModel(targets, from_values)
        return from_values(targets)

    def _output_model(self, composed: ComposedModel) -> LocalModel:
        # Formulas that read no output still need a model to rest on.
        used = composed.used_outputs()
        targets = Targets(self._archive, used if len(used) else np.zeros(1, np.intp), True)
        return self._model_of(self._factory.default, targets)

    def _columns_of(self, model: LocalModel) -> Indices:
        composed = self._composed
        return composed.columns if composed and model.targets.are_outputs else model.targets.columns

    def _compose(self, composed: ComposedModel) -> None:
        composed.centre_on(self._site, self._local[-1])
        if owners := composed.piece_owners.tolist():
            self.stack = core.ModelStack(self._parts(), (composed.pieces, owners))
        else:
            self.stack = composed.surrogate if self._in_order else core.ModelStack(self._parts())

    def _parts(self) -> list[tuple[core.Surrogate, list[int]]]:
        """The separate models in `stack`, each with its columns."""
        surrogates = [model.surrogate for model in self._local]
        if self._composed:
            surrogates[-1] = self._composed.surrogate
        return self._exact + list(zip(surrogates, self._columns, strict=True))
