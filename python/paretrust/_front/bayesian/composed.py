"""The formulas, applied to the models of the simulations' outputs."""

import itertools
from collections.abc import Callable

import numpy as np

from paretrust._front.bayesian.incumbents import Incumbents
from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._front.bayesian.pieces import Pieces, largest_of
from paretrust._models.process.fitting import Process
from paretrust._models.process.outputs import OutputData, OutputModel
from paretrust._native import front as native
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._types import Array, Indices, Mask

MOST_CALLS, CALLED_NUMBERS = 160, 80_000
"""The candidates of one step, its further tangents, and the gradients of its last climb each call
the formulas about so often at most, and with about so many outputs in all. That bounds the cost."""

LEAST_CANDIDATES, MOST_CANDIDATES = 16, 64
"""Fewer candidates would miss most gaps in the front, and the core never draws more."""

LEAST_GRADIENTS = 4
"""With fewer, the last climb on a curved formula would end before it has learned its curvature."""

AGREEMENT = 3e-4
"""The pieces are right at a design if they err by less than this share of the front's range, or of
a constraint's usual size."""

NOISE_ROWS = 20
"""The noise in the formulas' values is judged on so many of the best designs."""

SPREAD_DRAWS = 3
"""A rough size of the formulas' errors is judged from so many samples."""

Climb = Callable[[Array], tuple[Array, float] | None]
"""From a start, a better design and its expected gain."""


class FormulaPosterior:
    """Predicts and samples the solvers' `columns` that are formulas."""

    def __init__(
        self,
        problem: Problem,
        archive: Archive,
        parameters: FrontParameters,
        rng: np.random.Generator,
    ) -> None:
        self._archive, self._parameters, self._rng = archive, parameters, rng
        self._formulas, noise = problem.formulas(), problem.output_noise()
        self.columns = self._formulas.columns
        self.noisy = bool(noise.any())
        self._model = OutputModel(
            problem.space.categorical,
            self._formulas.arrays,
            noise,
            parameters.separate_outputs,
            parameters.vote_power,
        )
        self.stand_ins: list[OutputData] = []
        """Their rows for the next fit."""
        self._affordable_calls = min(CALLED_NUMBERS // max(len(noise), 1), MOST_CALLS)
        self._slow = self._affordable_calls < MOST_CANDIDATES
        """Whether the outputs are so many that a step saves time where that costs least."""

    def fit(
        self,
        rows: Indices,
        centre: int,
        incumbents: Incumbents,
        flags: list[int],
        steps: int,
        extent: float,
    ) -> Mask:
        """Model the outputs on `rows`, best first, and linearize the formulas about row `centre`.

        The columns `flags` only say pass or fail, and are left to censored models. Returns which
        rows were modelled. The others are outliers.
        """
        archive, columns, model = self._archive, self.columns, self._model
        counts = archive.counts[rows, columns[0]] if self.noisy else np.ones(len(rows))
        points, values = archive.unit[rows], archive.values[rows][:, columns]
        data = OutputData(points, archive.outputs[rows], counts.astype(np.float64), values)
        nearest = int(np.abs(points - archive.unit[centre]).sum(axis=1).argmin())
        trusted = (rows[:, None] == incumbents.rows).any(axis=1)
        trusted |= not self._parameters.screens_outputs
        kept = model.fit(data, self._formulas.used, nearest, steps, extent, trusted, self.stand_ins)
        self._rows, self._sampled = rows[kept], np.array([c not in flags for c in columns.tolist()])

        objectives, scale = columns[columns < archive.layout.k], incumbents.scale
        sizes = np.abs(values[kept, len(objectives) :])
        sizes = np.median(sizes, axis=0) + 1e-6 * sizes.max(axis=0)
        self._origins = np.r_[scale.ideal[objectives], 0 * sizes]
        self._units = np.r_[scale.range[objectives], np.where(sizes > 0, sizes, 1.0)]
        samples = self._parameters.samples // (2 if self._slow else 1)
        self._draws = self._parameters.draw_scale * model.draws(samples, self._rng)
        u = points[nearest]
        elsewhere = (u + self._rng.uniform(0.3, 0.7)) % 1, model.components[-1]
        self._linearize(u, model.predict(u[None])[0], elsewhere)
        return kept

    def predict(self, points: Array) -> Array:
        """The formulas at the predicted outputs, with a row per point; NaN where undefined."""
        predicted = zip(points, self._model.predict(points), strict=True)
        return np.array([self._values(u, components) for u, components in predicted])

    @property
    def processes(self) -> list[Process]:
        return self._model.processes

    def spreads(self, u: Array, errors: Array) -> tuple[Array, Array]:
        """The formulas at `u`, and how far they move for each row of the `processes`' `errors`."""
        components = self._model.predict(u[None])[0]
        owners = np.minimum(np.arange(len(components)), len(self.processes) - 1)
        draws = self._draws[1 : 1 + SPREAD_DRAWS] / (self._parameters.draw_scale or 1.0)
        moved = components + errors[:, None, owners] * draws
        values = self._values(u, np.vstack([components, *moved]))
        changes = np.nan_to_num(values[1:] - values[0]).reshape(len(errors), len(draws), -1)
        return values[0], np.sqrt(np.mean(changes**2, axis=1))

    def believe(self, points: Array, count: float = 1.0) -> None:
        for process in self._model.processes:
            process.believe(points, count)

    def noise(self) -> float:
        """The largest noise of a formula, as a share of the front's range or a limit's size."""
        archive, rows = self._archive, self._rows[:NOISE_ROWS]
        errors = archive.values[rows][:, self.columns] - self.predict(archive.unit[rows])
        return float((np.sqrt(np.mean(np.nan_to_num(errors) ** 2, axis=0)) / self._units).max())

    def composition(self, smoothing: float, margin: float, *, last: bool) -> native.Composition:
        """For the core. The `last` climb rounds the kinks less, and follows the true formulas."""
        parameters, gradients, candidates = self._parameters, 0, MOST_CANDIDATES
        if calls_formulas := self._pieces.curved and parameters.true_gradients > 0:
            affordable = max(self._affordable_calls // self._archive.unit.shape[1], LEAST_GRADIENTS)
            gradients = min(affordable, parameters.true_gradients) if last else int(not self._slow)
            candidates = max(self._affordable_calls, LEAST_CANDIDATES)
        return native.Composition(
            [process.native for process in self._model.processes],
            self._draws,
            self._piecewise,
            self._scaled if calls_formulas else None,
            smoothing * (parameters.last_softness if last else parameters.first_softness),
            gradients,
            margin,
            parameters.bandwidth,
            candidates,
        )

    def refined(self, x: Array, gain: float, climb: Climb) -> tuple[Array, float]:
        """Climb on from `x`, and again while the pieces prove wrong where the climb ends."""
        # Curved formulas are called anyway, so new pieces for them are not worth slow calls.
        moved = self._pieces.curved and self._slow
        for attempt in range(self._parameters.refinements):
            components = self._model.predict(x[None])[0]
            if self._pieces.curved or not self._agrees(x, components):
                if not self._pieces.curved and self._pieces.add_tangent(components):
                    self._read_pieces()
                elif not moved:
                    self._linearize(x, components, self._about)
                    moved = True
                elif attempt:
                    break
            elif attempt:
                break
            if (found := climb(x)) is None:
                break
            x, gain = found
        return x, gain

    def _linearize(self, u: Array, components: Array, witness: tuple[Array, Array]) -> None:
        affordable = max(self._affordable_calls // len(components), 1)
        tangents = min(self._parameters.most_tangents, affordable)
        self._about = u, components
        self._pieces = Pieces(
            self._formulas, self._model, u, components, witness, tangents, self._rng
        )
        self._read_pieces()

    def _read_pieces(self) -> None:
        piecewise = self._pieces.piecewise(self._origins, self._units)
        piecewise = list(itertools.compress(piecewise, self._sampled))
        k = self._archive.layout.k
        merged = np.array(
            [f.column >= k and not f.squares and f.factor > 0 for f in piecewise], bool
        )
        merged &= merged.sum() > self._parameters.separate_limits
        self._piecewise = list(itertools.compress(piecewise, ~merged))
        self._alone, self._merged = (
            np.flatnonzero(self._sampled)[mask] for mask in (~merged, merged)
        )
        if len(self._merged):
            limits = list(itertools.compress(piecewise, merged))
            self._piecewise.append(
                largest_of(limits, np.vstack([self._about[1], self._model.components]))
            )

    def _agrees(self, u: Array, components: Array) -> bool:
        values = [formula.value(components) for formula in self._piecewise]
        return bool((np.abs(self._scaled(u, components) - values) <= AGREEMENT).all())

    def _scaled(self, u: Array, components: Array) -> Array:
        scaled: Array = (self._values(u, components) - self._origins) / self._units
        alone: Array = scaled[self._alone]
        return np.append(alone, scaled[self._merged].max()) if len(self._merged) else alone

    def _values(self, u: Array, components: Array) -> Array:
        return self._formulas.values(self._formulas.terms(u, self._model.outputs(components)))
