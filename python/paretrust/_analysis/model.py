"""`Front.model`: what the evaluations say about the designs that were not tried."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np

from paretrust._analysis.ensemble import Ensemble
from paretrust._analysis.feasible_set import FeasibleSet
from paretrust._analysis.sobol import sobol_shares, total_indices
from paretrust._analysis.trust import Evidence
from paretrust._analysis.unit_box import UnitBox
from paretrust._analysis.wording import rounded
from paretrust._checks import shown
from paretrust._models.noise import noise_in_history
from paretrust._models.process.fitting import Data
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._tables.labelled import has_labels
from paretrust._types import Array, Mask

_PROBES = 512
"""The model is judged at so many designs all over the feasible set."""
_MOST_COMPARED = 24
"""The variables that matter at one design are sought among so many that matter anywhere."""


class Model:
    """Gaussian processes of a run's outputs: the objectives, then the expensive constraints.

    ``front.model`` returns it. Its values are estimates, in your units and signs.

    Attributes
    ----------
    output_names, variable_names : tuple of str
        What its columns, and the rows of `importance`, stand for.
    """

    def __init__(self, history: History) -> None:
        names = history.objective_names + history.constraint_names
        self.output_names = names[: len(names) - context(history).cheap_constraints]
        self.variable_names = history.variable_names
        self._measured = queries.values(history)[:, : len(self.output_names)]
        self._known = np.isfinite(self._measured) & ~history.failed[:, None]
        self._noise = noise_in_history(history)
        self._history = history
        for j, name in enumerate(self.output_names):
            if (count := len(np.unique(history.x[self._known[:, j]], axis=0))) < 3:
                raise ValueError(
                    f'A model needs "{name}" at 3 designs or more, but the history has {count}.'
                )
        self._box = UnitBox.of(history)
        self._allowed = FeasibleSet(history, self._box)
        self._probes = self._allowed.sample(sobol_shares(_PROBES, len(self.variable_names)))
        self._outputs = [self._fit(j) for j in range(len(self.output_names))]

    def predict(self, x: Any) -> tuple[Array, Array]:
        """Estimate the outputs at designs, with a warning if the model is not to be trusted there.

        Parameters
        ----------
        x
            One design or one per row: arrays, dicts by name, a DataFrame or a `Design`. Each lies
            within the bounds.

        Returns
        -------
        mean, deviation : (m, outputs) arrays
            The deviation is that of the true value, without the noise of a measurement.
        """
        mean, deviation = self._predict(self._read(x))
        if warning := self._warning(mean, deviation):
            warnings.warn(warning, UserWarning, stacklevel=2)
        return mean, deviation

    def importance(self) -> Array:
        """Total Sobol indices over the feasible box, as an (outputs, variables) array.

        Each is the share of an output's variance that involves a variable, alone or with others.
        Only designs that meet the linear constraints count.
        """
        if not self.trusted.all():
            warnings.warn(self.message, UserWarning, stacklevel=2)
        return self._importance.copy()

    def validate(self) -> tuple[Array, Array]:
        """Predict each evaluation from those of all other designs.

        Returns
        -------
        mean, deviation : (evaluations, outputs) arrays
            Row by row as the ``history``, with NaN where it has no value.
        """
        return self._left_out[0].copy(), self._left_out[1].copy()

    @property
    def trusted(self) -> Mask:
        """Per output, whether the model is good enough to rely on. `message` says why not."""
        return np.array([not objection for objection in self._objections])

    @property
    def message(self) -> str:
        """How far the model can be trusted, in words."""
        pairs = zip(self.output_names, self._objections, strict=True)
        if reasons := [f'"{name}", as {reason}' for name, reason in pairs if reason]:
            return (
                f"The model is too poor to trust for {'; '.join(reasons)}. More evaluations may "
                "help, unless the values are rough or have noise that was not declared."
            )
        return (
            "The model predicts left-out evaluations well, and its own estimate of its error is "
            "small all over the feasible box."
        )

    def __repr__(self) -> str:
        return f"Model of {shown(list(self.output_names))}. {self.message}"

    def _fit(self, j: int) -> Ensemble | float:
        """A value that never varied is its own model."""
        known = self._known[:, j]
        values, (designs, owners) = self._measured[known, j], self._designs(known)
        if (values == values[0]).all():
            return float(values[0])
        counts = np.bincount(owners).astype(float)
        data = Data(designs, np.bincount(owners, values) / counts, counts)
        return Ensemble(self._box, data, float(self._noise[j]), self._probes)

    def _designs(self, rows: Mask) -> tuple[Array, Any]:
        """The distinct designs among these evaluations in their order, and the one of each."""
        x = self._history.x[rows]
        _, first, owners = np.unique(x, axis=0, return_index=True, return_inverse=True)
        return x[np.sort(first)], np.argsort(np.argsort(first))[owners.ravel()]

    def _read(self, x: Any, argument: str = "x") -> Array:
        bounds, designs = self._box.bounds, read_designs(self._history, x, argument)
        for row, i in np.argwhere(~bounds.allows(designs))[:1]:
            entry = f'{argument}[{row}, {i}] = {designs[row, i]} ("{self.variable_names[i]}")'
            raise ValueError(f"{entry} {bounds.rule(i, designs[row, i])}.")
        return designs

    def _predict(self, designs: Array) -> tuple[Array, Array]:
        mean, deviation = np.zeros((2, len(designs), len(self._outputs)))
        for j, output in enumerate(self._outputs if len(designs) else ()):
            mean[:, j], deviation[:, j] = (
                (output, 0) if isinstance(output, float) else output.predict(designs)
            )
        return mean, deviation

    def _slice(self, design: Array, i: int, most: int) -> tuple[Array, Array, Array]:
        """The values that variable `i` can take from `design` on, and the predictions there."""
        designs = self._allowed.sweep(design, i, most)
        return designs[:, i], *self._predict(designs)

    def _leading_at(self, design: Array, most: int) -> list[int]:
        """The free variables that matter most at one design, in their own order.

        A variable scores its effect on an output as a share of the largest effect on that output.
        An ingredient of a mixture scores up to as much again for its amount, and much of that for
        being present at all.
        """
        free = np.array(self._leading(_MOST_COMPARED))
        amounts = np.where(self._allowed.coupled, design - self._box.low, 0.0)
        free = np.union1d(free, np.argsort(-amounts)[: min(most, np.count_nonzero(amounts))])
        bounds = self._box.bounds
        if bounds.conditions or bounds.at_most:
            free = free[bounds.active(design)[free]]
            free = free[[len(self._allowed.sweep(design, i, 3)) > 1 for i in free]]
        if len(free) > most:
            effects = np.array([self._effect(design, i) for i in free])
            scores = (effects / np.maximum(effects.max(axis=0), 1e-300)).max(axis=1)
            scores += (amounts[free] / (amounts.max() or 1.0)) ** 0.25
            free = np.sort(free[np.argsort(-scores)[:most]])
        return [int(i) for i in free]

    def _effect(self, design: Array, i: int) -> Array:
        """How much each output changes as variable `i` moves by up to a fifth of its range."""
        designs = self._allowed.sweep(design, i, 11)
        place = int(np.searchsorted(designs[:, i], design[i]))
        near = designs if self._box.categorical[i] else designs[max(place - 2, 0) : place + 3]
        effect: Array = np.ptp(self._predict(near)[0], axis=0)
        return effect

    def _leading(self, most: int) -> list[int]:
        """The free variables that matter most to any output, in their own order."""
        free = self._box.free
        if len(free) > most:
            free = np.sort(free[np.argsort(-self._importance.max(axis=0)[free])[:most]])
        return [int(i) for i in free]

    @cached_property
    def _importance(self) -> Array:
        return total_indices(lambda x: self._predict(x)[0], self._allowed)

    @cached_property
    def _left_out(self) -> Array:
        table = np.full((2, *self._measured.shape), np.nan)
        for j, output in enumerate(self._outputs):
            known = self._known[:, j]
            if isinstance(output, float):
                table[:, known, j] = [[output], [0.0]]
            else:
                table[:, known, j] = np.array(output.leave_one_out())[:, self._designs(known)[1]]
        return table

    @cached_property
    def _evidence(self) -> dict[int, Evidence]:
        """For each output that varies."""
        mean, deviation = self._predict(self._probes)
        return {
            j: Evidence(
                self._measured[known, j],
                self._left_out[0, known, j],
                mean[:, j],
                deviation[:, j],
                output.noise,
            )
            for j, (output, known) in enumerate(zip(self._outputs, self._known.T, strict=True))
            if isinstance(output, Ensemble)
        }

    @cached_property
    def _objections(self) -> list[str]:
        least, objections = 2 * (self._box.points(self._history.x[:1]).shape[1] + 1), []
        for j, known in enumerate(self._known.T):
            if (count := len(self._designs(known)[0])) < least:
                objections.append(f"it has {count} designs, and needs at least {least}")
            else:
                objections.append(self._evidence[j].objection() if j in self._evidence else "")
        return objections

    def _warning(self, mean: Array, deviation: Array) -> str:
        """The probes can miss a small corner, so the predictions themselves are checked too."""
        if not self.trusted.all():
            return self.message
        for j, evidence in self._evidence.items():
            for row in np.flatnonzero(evidence.far_off(mean[:, j], deviation[:, j]))[:1]:
                return (
                    f'The model is too poor to trust for "{self.output_names[j]}" at x[{row}], '
                    f"where it predicts {rounded(mean[row, j], 3)} ± {rounded(deviation[row, j])}."
                )
        return ""


def read_designs(history: History, x: Any, argument: str) -> Array:
    """One design or several, in any form that a user may give, as rows."""
    n = len(history.variable_names)
    bounds = UnitBox.of(history).bounds
    given = bounds.in_order(x, argument, others=hasattr(x, "iloc"))
    designs = np.atleast_2d(bounds.numbers(given, argument, by_name=has_labels(x)))
    designs = designs.reshape(-1, 1) if n == 1 and len(designs) == 1 else designs
    if designs.ndim != 2 or designs.shape[1] != n:
        raise ValueError(
            f"{argument} has the shape {designs.shape}, but a design has {n} variables."
        )
    return designs
