"""`Front.model`: what the evaluations say about the designs that were not tried."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np

from paretrust._analysis.ensemble import Ensemble
from paretrust._analysis.sobol import sobol_shares, total_indices
from paretrust._analysis.unit_box import UnitBox
from paretrust._checks import shown
from paretrust._models.process.regression import Data
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._tables.labelled import has_labels, in_order
from paretrust._types import Array, Mask

LEAST_EXPLAINED, LARGEST_DOUBT = 0.7, 0.5
"""An output is trusted if leaving one out explains this share of its variance, and if its typical
error over the box is within that share of its standard deviation there."""
_PROBES = 128


class Model:
    """Gaussian processes of a run's outputs: the objectives, then the expensive constraints.

    It is had as ``front.model``. Its values are estimates, in your units and signs.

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
        self._noise = context(history).noise or (0.0,) * len(names)
        self._history = history
        for j, name in enumerate(self.output_names):
            if (count := len(np.unique(history.x[self._known[:, j]], axis=0))) < 3:
                raise ValueError(
                    f'A model needs "{name}" at 3 designs or more, but the history has {count}.'
                )
        self._box = UnitBox.of(history)
        self._probes = self._box.designs(sobol_shares(_PROBES, len(self.variable_names)))
        self._outputs = [self._fit(j) for j in range(len(self.output_names))]

    def predict(self, x: Any) -> tuple[Array, Array]:
        """Estimate the outputs at designs, with a warning if the model is not `trusted`.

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
        designs = self._read(x)
        self._warn()
        return self._predict(designs)

    def importance(self) -> Array:
        """Total Sobol indices over the whole box, as an (outputs, variables) array.

        Each is the share of an output's variance that involves a variable, alone or with others.
        """
        self._warn()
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
        return np.array([not doubt for doubt in self._doubts])

    @property
    def message(self) -> str:
        """How far the model can be trusted, in words."""
        pairs = zip(self.output_names, self._doubts, strict=True)
        if doubts := [f'"{name}", as {doubt}' for name, doubt in pairs if doubt]:
            return (
                f"The model is too poor to trust for {'; '.join(doubts)}. More evaluations may "
                "help, unless the values are rough or have noise that was not declared."
            )
        return "The model predicts left-out evaluations well, and its errors are small in the box."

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
        return Ensemble(self._box, data, self._noise[j], self._probes)

    def _designs(self, rows: Mask) -> tuple[Array, Any]:
        """The distinct designs among these evaluations in their order, and the one of each."""
        x = self._history.x[rows]
        _, first, owners = np.unique(x, axis=0, return_index=True, return_inverse=True)
        return x[np.sort(first)], np.argsort(np.argsort(first))[owners.ravel()]

    def _read(self, x: Any) -> Array:
        bounds, n = self._box.bounds, len(self.variable_names)
        given = in_order(x, self.variable_names, "x", others=hasattr(x, "iloc"))
        designs = np.atleast_2d(bounds.numbers(given, "x", by_name=has_labels(x)))
        designs = designs.reshape(-1, 1) if n == 1 and len(designs) == 1 else designs
        if designs.ndim != 2 or designs.shape[1] != n:
            raise ValueError(f"x has the shape {designs.shape}, but a design has {n} variables.")
        for row, i in np.argwhere(~bounds.allows(designs))[:1]:
            entry = f'x[{row}, {i}] = {designs[row, i]} ("{self.variable_names[i]}")'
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
        """Values of variable `i`, and the predictions with the others held as in `design`."""
        values = np.union1d(self._box.sweep(i, most), design[i])
        designs = np.tile(design, (len(values), 1))
        designs[:, i] = values
        return values, *self._predict(designs)

    def _leading(self, most: int) -> list[int]:
        """The free variables that matter most to any output, in their own order."""
        free = self._box.free
        if len(free) > most:
            free = np.sort(free[np.argsort(-self._importance.max(axis=0)[free])[:most]])
        return [int(i) for i in free]

    @cached_property
    def _importance(self) -> Array:
        return total_indices(lambda x: self._predict(x)[0], self._box)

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
    def _doubts(self) -> list[str]:
        mean, deviation = self._predict(self._probes)
        return [self._doubt(j, mean[:, j], deviation[:, j]) for j in range(len(self._outputs))]

    def _doubt(self, j: int, mean: Array, deviation: Array) -> str:
        known = self._known[:, j]
        if (count := len(self._designs(known)[0])) < (least := 2 * (len(self._box.free) + 1)):
            return f"it has {count} designs, and needs at least {least}"
        if isinstance(self._outputs[j], float):
            return ""
        measured, predicted = self._measured[known, j], self._left_out[0, known, j]
        # A few extreme values would otherwise decide alone.
        ends = np.quantile(measured, [0.05, 0.95])
        ends = ends if ends[0] < ends[1] else np.array([measured.min(), measured.max()])
        measured, predicted = np.clip([measured, predicted], *ends) / np.ptp(ends)
        explained = 1 - np.mean((measured - predicted) ** 2) / measured.var()
        if not self._noise[j] and not explained >= LEAST_EXPLAINED:  # Noise is not to be explained.
            return f"it explains {max(explained, 0):.0%} of the variance of left-out values"
        doubt = np.median(deviation / np.ptp(ends)) / max((mean / np.ptp(ends)).std(), 1e-9)
        if not doubt <= LARGEST_DOUBT:
            share = f"{doubt:.0%} of" if doubt < 1 else "larger than"
            return f"its typical error in the box is {share} the variation that it predicts"
        return ""

    def _warn(self) -> None:
        if not self.trusted.all():
            warnings.warn(self.message, UserWarning, stacklevel=3)
