"""A thrifty model for the steps, with finite differences to fall back on."""

from __future__ import annotations

from typing import TYPE_CHECKING

from paretrust._models.interpolation.base import LocalModel, Site

if TYPE_CHECKING:
    from paretrust._models.interpolation.differences import FiniteDifferences
    from paretrust._record.protocol import Search
    from paretrust._settings.descent import DescentParameters
    from paretrust._types import Array, Mask


class SafeguardedModel(LocalModel):
    """The differences serve where an exact gradient is needed, until the iterate moves."""

    def __init__(
        self, thrifty: LocalModel, differences: FiniteDifferences, parameters: DescentParameters
    ) -> None:
        super().__init__(thrifty.targets)
        self._thrifty, self._differences, self._parameters = thrifty, differences, parameters
        self._active: LocalModel = differences
        self._differenced_row = -1
        self._noisy = False

    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        thrifty, differences = self._thrifty, self._differences
        # Under noise, differences are worse than a regression even where they are paid for.
        paid_for = site.row == self._differenced_row
        failing = site.rejections >= self._parameters.differences_after
        exact = fully_linear or site.precise or ((paid_for or failing) and not self._noisy)
        if not exact and (yield from thrifty.build(site, False)):
            return self._use(thrifty)
        if self._active is thrifty:
            sound = site.rejections <= self._parameters.geometry_after
            warm = sound and self._parameters.warm_hessians
            differences.start_from(thrifty.surrogate if warm else None)
        if not (yield from differences.build(site, fully_linear)):
            return False
        self._differenced_row = site.row
        return self._use(differences)

    def improve(self, site: Site) -> Search[bool]:
        if (yield from self._thrifty.improve(site)):
            return self._use(self._thrifty)
        return (yield from self.build(site, fully_linear=True))

    def learn(self, row: int) -> bool:
        return self._active.learn(row)

    def note_noise(self, deviations: Array, values: Array, known: Mask) -> None:
        self._noisy = bool(deviations.any()) and self._thrifty.is_regression
        self._thrifty.note_noise(deviations, values, known)

    def smoothing(self) -> tuple[Array, Array] | None:
        return self._active.smoothing()

    def _use(self, model: LocalModel) -> bool:
        self._active, self.surrogate, self.spacing = model, model.surrogate, model.spacing
        self.fully_linear, self.is_regression = model.fully_linear, model.is_regression
        return True
