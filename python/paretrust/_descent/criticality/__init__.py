"""The criticality step: when ω is small, make sure of it."""

from paretrust._descent.criticality.base import CriticalityTest
from paretrust._descent.criticality.error_bound import ErrorBoundTest
from paretrust._descent.criticality.published import CriticalityRoutine
from paretrust._descent.method import Method


def criticality_test(method: Method) -> CriticalityTest:
    """A new test, for one descent."""
    if method.routine is None:
        return ErrorBoundTest(
            method.phases, method.tolerances.criticality, method.parameters.fast_convergence
        )
    return CriticalityRoutine(method.phases, method.tolerances.criticality, method.routine)
