"""Sizes past which a problem is refused. docs/options.md lists them."""

MAX_VARIABLES = 5_000
MAX_OUTPUTS = 1_000
MAX_SIMULATION_OUTPUTS = 1_000_000
MAX_GRADIENT_NUMBERS = 10_000_000
MAX_FURTHER_NUMBERS = 10_000
MAX_SHEET_COLUMNS = 10_000
MAX_LEVELS = 1_024
MAX_STEPS = 10**12
MAX_LINEAR_ROWS = 10_000
MAX_MODEL_BYTES = 4 * 2**30
MAX_HISTORY_BYTES = 8 * 2**30


def check_count(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise ValueError(f"The problem has {count:,} {what}; the limit is {limit:,}.")


def check_model_memory(model: object, points: int, matrices: int) -> None:
    """Refuse a model that keeps `matrices` square matrices over `points` points."""
    needed = 8 * matrices * points**2
    if needed > MAX_MODEL_BYTES:
        raise ValueError(
            f"{model} on {points:,} points needs {needed / 2**30:,.1f} GiB of memory; the limit "
            f"is {MAX_MODEL_BYTES / 2**30:.0f} GiB. Use RBF() with the default max_model_points."
        )
