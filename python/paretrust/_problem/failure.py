"""The exception by which the package's own objectives report a failed evaluation."""


class EvaluationFailed(Exception):
    """Recorded as a failed evaluation with this message, whatever `on_error` says."""


def describe(error: Exception) -> str:
    """The text that the history keeps for a failed call."""
    if isinstance(error, EvaluationFailed):
        return str(error)
    return f"{type(error).__name__}: {error}"
