"""Gaussian processes of all the outputs of a simulation, however many there are.

The processes model a short vector of *components*, of which the outputs are an affine function.
A few outputs are components themselves, and each has its own length scales and warp. Many outputs
are reduced to their principal components, which share one kernel and one factorization.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paretrust._models.process.cokriging import CoKriging, StandInData, common_points
from paretrust._models.process.fitting import Data, Process
from paretrust._types import Array, Indices, Mask

SAMPLED_OUTPUTS = 256
"""The principal components are found from at most so many outputs of each array. All outputs are
then projected on them."""

MOST_COMPONENTS, LEAST_COMPONENTS, MOST_LOADINGS = 32, 16, 60_000
"""Each call of a formula costs the components times the outputs. To keep that product within the
third number, the components fall from the first number to the second."""

NEGLIGIBLE = 1e-6
"""A component that is this small against the first one is rounding error."""

NOISY_LEADERS = 6
"""Noise is a far smaller share of the first components than of the later ones, so with noise this
many get a process each."""

SHARED_OUTLIER, SEPARATE_OUTLIER = 50.0, 1e5
"""A design is an outlier if an array changes so many times faster towards it than towards the usual
design, as when a simulation has diverged. A separate output bears more, since it has a warp."""

LEAST_SCREENED = 5
"""Fewer designs do not show what is usual."""


class OutputData(NamedTuple):
    points: Array
    outputs: Array
    """A row per point."""
    counts: Array
    """How many measurements each row is the mean of."""
    values: Array
    """What the formulas made of the outputs. The components are chosen to span these too."""


class OutputModel:
    """`arrays` are the places of the named outputs, and `noise` has an entry per output.

    At most `most_separate` outputs get a process each. A principal component counts in the
    likelihood as its size relative to the first one, to the power `vote_power`.
    """

    def __init__(
        self,
        categorical: Mask,
        arrays: Sequence[slice],
        noise: Array,
        most_separate: int,
        vote_power: float,
    ) -> None:
        self._categorical, self._noise = categorical, noise
        self._most_separate, self._vote_power = most_separate, vote_power
        # A regular sample could miss one of several interleaved fields.
        rng = np.random.default_rng(0)
        self._arrays = [
            a.start + rng.permutation(a.stop - a.start) for a in arrays if a.stop > a.start
        ]
        self._arrays.sort(key=len)
        self._kept: dict[tuple[str, int], Process] = {}
        self.processes: list[Process] = []
        self.components: Array = np.empty((0, 0))
        """Those of the training points, a row each."""
        self.separate = 0
        """The first so many components are outputs themselves."""

    def fit(
        self,
        data: OutputData,
        used: Mask,
        centre: int,
        steps: int,
        extent: float,
        trusted: Mask,
        stand_ins: Sequence[OutputData] = (),
    ) -> Mask:
        """Model the `used` outputs, exactly at row `centre`. Returns which rows were modelled.

        Outliers are left out. The `trusted` rows are none, nor are rows that resemble them. The
        outputs of `stand_ins` are NaN for the simulations that they do not stand in for.
        """
        separate, shared = self._split(data.outputs, used)
        kept = _usual(data, separate, shared, centre, trusted)
        stand_ins = [_screened(own, separate, shared, data.points[centre]) for own in stand_ins]
        if not kept.all():
            data, centre = OutputData(*(part[kept] for part in data)), int(kept[:centre].sum())
            separate, shared = self._split(data.outputs, used)
        self._fit_components(data, separate, shared, centre, steps, extent, stand_ins)
        return kept

    def outputs(self, components: Array) -> Array:
        """The outputs that belong to one vector of components, or to rows of them."""
        outputs: Array = (components - self._origin) @ self._loadings
        outputs += self._base
        return outputs

    def predict(self, points: Array) -> Array:
        """The components at each point."""
        return np.hstack([process.means(points) for process in self.processes])

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """A row of zeros, and then `count` joint errors of the components, in opposite pairs.

        Each is in units of the standard deviation of its process's first value.
        """
        columns = []
        for process in self.processes:
            whitened = process.whitened()
            drawn = rng.standard_normal((count // 2, len(whitened))) @ whitened
            # So few draws would often have a wrong spread.
            sizes = np.linalg.norm(whitened, axis=0) / max(np.linalg.norm(whitened[:, 0]), 1e-300)
            columns.append(drawn * sizes / np.sqrt(np.mean(drawn**2, axis=0)).clip(min=1e-300))
        half = np.hstack(columns)
        return np.vstack([np.zeros(half.shape[1]), half, -half])

    def _fit_components(
        self,
        data: OutputData,
        separate: Indices,
        shared: list[Indices],
        centre: int,
        steps: int,
        extent: float,
        stand_ins: Sequence[OutputData],
    ) -> None:
        noisy = any(self._noise[places].any() for places in shared)
        whole, blocks = _stacked(data, stand_ins, shared)
        scores, sizes = self._principal_components(whole, shared, noisy)
        true = slice(len(data.points))
        self.components = np.column_stack([data.outputs[:, separate], scores[true]])
        self.separate, self.processes = len(separate), []

        def fit(process: Process, values: Array, noise: float, others: list[StandInData]) -> None:
            if isinstance(process, CoKriging):
                process.set_stand_ins(others)
            process.fit(Data(data.points, values, data.counts), noise, steps, extent)
            self.processes.append(process)

        for output in separate.tolist():
            noise = self._noise[output]
            process = self._process("output", output, noise != 0, bool(stand_ins))
            others = [StandInData.known(own.points, own.outputs[:, output]) for own in stand_ins]
            fit(process, data.outputs[:, output], noise, others)
        leaders = min(NOISY_LEADERS if noisy else 0, len(sizes) - 1)
        for c in range(leaders + 1):
            process = self._process("component", c, noisy, bool(stand_ins))
            rest = slice(c + 1, None if c == leaders else 0)
            process.set_followers(scores[:, rest], (sizes[rest] / sizes[c]) ** self._vote_power)
            others = [StandInData(whole.points[rows], scores[rows, c]) for rows in blocks]
            fit(process, scores[true, c], np.nan if noisy else 0.0, others)

        self._loadings = np.zeros((self.components.shape[1], data.outputs.shape[1]))
        self._base, self._origin = data.outputs[centre].copy(), self.components[centre].copy()
        if len(sizes):
            self._loadings[len(separate) :] = scores.T @ whole.outputs
            # The scores sum to zero only up to rounding, which a large mean would magnify.
            self._loadings[len(separate) :] -= np.outer(scores.sum(axis=0), self._base)
            self._loadings[:, separate] = 0
            if noisy:  # What the components miss is noise then.
                self._base = data.outputs.mean(axis=0)
                self._origin = self.components.mean(axis=0)
        self._loadings[np.arange(len(separate)), separate] = 1

    def _process(self, kind: str, number: int, noisy: bool, joint: bool) -> Process:
        """Its hyperparameters carry over from the last fit."""
        if (kind, number) not in self._kept:
            # A component means something else at each fit, so no contest could score it.
            own = kind == "output"
            self._kept[kind, number] = (
                CoKriging(self._categorical, noisy=noisy, may_warp=own, contested=own)
                if joint
                else Process(self._categorical, noisy=noisy, may_warp=own)
            )
        return self._kept[kind, number]

    def _split(self, outputs: Array, used: Mask) -> tuple[Indices, list[Indices]]:
        """The outputs that get a process each, and a sample of each longer array."""
        separate, shared, unchanged = np.empty(0, np.intp), [], np.zeros(1, np.intp)
        for places in self._arrays:
            if not used[places[0]]:
                continue
            sample = _varying(outputs, places[:SAMPLED_OUTPUTS])
            if len(sample) <= self._most_separate and len(places) > SAMPLED_OUTPUTS:
                sample = _varying(outputs, places)[:SAMPLED_OUTPUTS]
            if len(separate) + len(sample) <= self._most_separate:
                separate = np.r_[separate, np.sort(sample)]
            else:
                shared.append(sample)
        return separate if len(separate) or shared else unchanged, shared

    def _principal_components(
        self, data: OutputData, shared: list[Indices], noisy: bool
    ) -> tuple[Array, Array]:
        """Orthonormal scores, with a row per point, and their singular values."""
        if not shared:
            return np.empty((len(data.points), 0)), np.empty(0)
        # Every array has the same weight, whatever its length and its units.
        table = np.hstack([_standardized(data.outputs[:, p]) / len(p) ** 0.5 for p in shared])
        squares, scores = np.linalg.eigh(table @ table.T)
        sizes, scores = np.sqrt(squares[::-1].clip(min=0)), scores[:, ::-1]
        most = np.clip(MOST_LOADINGS // data.outputs.shape[1], LEAST_COMPONENTS, MOST_COMPONENTS)
        rank = np.count_nonzero(sizes[:most] > NEGLIGIBLE * sizes[0])
        sizes, scores = sizes[:rank], scores[:, :rank]
        if noisy or (rank < most and max(map(len, shared)) < SAMPLED_OUTPUTS):
            return scores, sizes
        # One output among thousands hardly shows in the components, but a formula may read only it.
        missed = _standardized(data.values[:, : LEAST_COMPONENTS // 2])
        for _ in range(2):  # The second pass removes the rounding errors of the first.
            missed -= scores @ (scores.T @ missed)
        extra, lengths, _ = np.linalg.svd(missed, full_matrices=False)
        extra = extra[:, lengths > 100 * NEGLIGIBLE]
        return np.column_stack([scores, extra]), np.r_[sizes, np.zeros(extra.shape[1])]


def _varying(outputs: Array, places: Indices) -> Indices:
    """Those of `places` that differ between the rows by more than rounding."""
    columns = outputs[:, places]
    low, high = columns.min(axis=0), columns.max(axis=0)
    varying: Indices = places[high - low > 1e-13 * np.abs(high)]
    return varying


def _usual(
    data: OutputData, separate: Indices, shared: list[Indices], centre: int, trusted: Mask
) -> Mask:
    """The rows that are no outliers."""
    kept = np.ones(len(data.points), bool)
    if len(kept) >= LEAST_SCREENED and not trusted.all():
        groups = [(places, SHARED_OUTLIER) for places in shared]
        for places, limit in [(separate[:, None], SEPARATE_OUTLIER), *groups]:
            outputs = data.outputs[:, np.atleast_2d(places)]
            kept &= ~_outlying(data.points, outputs, centre, trusted, limit)
    return kept


def _screened(
    data: OutputData, separate: Indices, shared: list[Indices], centre: Array
) -> OutputData:
    """A stand-in's rows without its outliers."""
    if not len(data.points):
        return data
    nearest = int(np.abs(data.points - centre).sum(axis=1).argmin())
    kept = _usual(data, separate, shared, nearest, np.zeros(len(data.points), bool))
    return OutputData(*(part[kept] for part in data))


def _stacked(
    data: OutputData, stand_ins: Sequence[OutputData], shared: list[Indices]
) -> tuple[OutputData, list[slice]]:
    """The true rows, then those of each stand-in that has all `shared` outputs; and their places.

    A stand-in's outputs lose their mean offset from the true ones, which would use up a component.
    """
    parts, blocks, end = [data], [], len(data.points)
    for own in stand_ins:
        size = len(own.points) * all(np.isfinite(own.outputs[:, p]).all() for p in shared)
        blocks.append(slice(end, end := end + size))
        if size and shared:
            true, paired = common_points(data.points, own.points)
            offsets = (data.outputs[true] - own.outputs[paired]).sum(axis=0) / max(len(true), 1)
            outputs, values = np.nan_to_num(own.outputs + offsets), np.nan_to_num(own.values)
            parts.append(own._replace(outputs=outputs, values=values))
    whole = OutputData(*map(np.concatenate, zip(*parts, strict=True))) if parts[1:] else data
    return whole, blocks


def _outlying(points: Array, groups: Array, centre: int, trusted: Mask, limit: float) -> Mask:
    """`groups` has an axis for the points, one for the groups, and one for each group's outputs."""
    distances = np.abs(points - points[centre]).max(axis=1)
    changes = np.abs(groups - groups[centre]).max(axis=2, initial=0.0)
    # A close design may differ by its noise, so no distance counts as less than the usual one.
    rates = changes / distances.clip(min=max(np.median(distances), 1e-300))[:, None]
    usual = np.maximum(np.median(rates, axis=0), rates[trusted].max(axis=0, initial=0.0))
    return np.asarray(((rates > limit * usual) & (usual > 0)).any(axis=1))


def _standardized(columns: Array) -> Array:
    """Centred columns of length 1, or of zeros."""
    columns = (columns - columns[0]) / np.abs(columns - columns[0]).max(axis=0).clip(min=1e-300)
    columns -= columns.mean(axis=0)
    unit: Array = columns / np.linalg.norm(columns, axis=0).clip(min=1e-300)
    return unit
