"""CUTEst problems as simulations: a fit, a worst case, or an objective under expensive limits."""

import zlib
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from bench.speed.solvers import Array

BUDGETS = np.array([2, 3, 5, 10, 20])
"""In simplex gradients: n + 1 evaluations."""

EQUATIONS = """
AIRCRFTA ARGTRIG BARDNE BROWNDENE CHANDHEQ COOLHANS DEVGLA1NE ECKERLE4 EIGENB GROWTH HATFLDENE
HATFLDFLNE KOWOSBNE LANCZOS1 LSC1 MANCINONE MGH09 OSBORNE1 OSCIGRNE PALMER1BNE PALMER2ANE PALMER3BNE
PALMER5ANE PALMER6ANE PALMER8ANE QINGNE RAT43 SEMICN2U SEMICON2 SSINE VIBRBEAMNE
"""
EQUATIONS_ASIDE = """
BIGGS6NE BOXBOD BROYDN3D CHWIRUT2 CLUSTER DANWOOD DENSCHNDNE ENGVAL2NE GOTTFR HATFLDF HIMMELBFNE
HYPCIR LANCZOS2 MGH10 MISRA1B NELSON POWELLBS RAT42 ROSZMAN1 THURBER YFITNE
"""
INEQUALITIES = """
CANTILVR CB3 CHACONN2 CRESC4 DIPIGRI GIGOMEZ2 HAIFAS HS100MOD HS102 HS104 HS108 HS116 HS29 HS31 HS34
HS64 HS66 HS70 HS83 HS88 HS95 HS97 JANNSON4 LOOTSMA LUKVLI10 LUKVLI12 LUKVLI14 LUKVLI3 LUKVLI5
LUKVLI7 MADSEN MAKELA1 MANNE MIFFLIN1 MINMAXBD MISTAKE POLAK2 POLAK4 POLAK6 ROSENMMX S365MOD SPIRAL
SYNTHES1 ZY2
"""
INEQUALITIES_ASIDE = """
CB2 CONGIGMZ DEMYMALO HS10 HS12 HS15 HS18 HS23 HS33 HS43 HS59 HS65 HS72 HS93 HS106 HS113 KIWCRESC
MAKELA2 MIFFLIN2 POLAK1 SNAKE TWOBARS WOMFLET
"""


class Spent(Exception):
    """Ends a solver that overruns its budget."""


@cache
def _load(name: str) -> Any:
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    return s2mpj_load(name)


class Task:
    """`simulate` is the costly call. Each distinct design counts once, and its true merit is kept.

    The outputs are the residuals; or, for "limits", the objective and then values that must be ≤ 0.
    """

    def __init__(
        self, kind: str, outputs: Callable[[Array], Array], x0: Array, bounds: Array, noise: float
    ) -> None:
        self.kind, self._outputs, self.bounds, self.noise = kind, outputs, bounds, noise
        self.x0 = np.clip(x0, *bounds.T)
        self.budget = int(BUDGETS[-1] * (len(x0) + 1))
        self.merits: list[float] = []
        self._rng = np.random.default_rng(zlib.crc32(self.x0.tobytes()))
        self._known: dict[bytes, Array] = {}
        first = outputs(self.x0)
        self.size, self._slack = len(first), 1e-6 * first[1:].max(initial=1.0)
        self.start = float(first[0]) if kind == "limits" else self._merit(first)

    @classmethod
    def cutest(cls, kind: str, name: str, noise: float = 0.0) -> "Task":
        p = _load(name)

        def outputs(x: Array) -> Array:
            if kind == "limits":
                return np.concatenate([[p.fun(x)], p.cub(x), p.aub @ x - p.bub])
            return np.array(p.ceq(x))

        return cls(kind, outputs, p.x0, np.column_stack([p.xl, p.xu]), noise)

    def simulate(self, x: Array, *, again: bool = False) -> Array:
        """With `again`, a known design is run and counted once more, with new noise."""
        x = np.clip(x, *self.bounds.T)
        if again or x.tobytes() not in self._known:
            if len(self.merits) == self.budget:
                raise Spent
            y = self._outputs(x)
            self.merits.append(self._merit(y))
            self._known[x.tobytes()] = y * (1 + self.noise * self._rng.standard_normal(len(y)))
        return self._known[x.tobytes()].copy()

    def least(self) -> list[float]:
        """The least merit within each budget."""
        counts = BUDGETS * (len(self.x0) + 1)
        return [min(self.merits[:count], default=np.inf) for count in counts]

    def _merit(self, y: Array) -> float:
        if not np.isfinite(y).all():
            return np.inf
        if self.kind == "limits":
            return float(y[0]) if y[1:].max() <= self._slack else np.inf
        return float(y @ y if self.kind == "fit" else np.abs(y).max())
