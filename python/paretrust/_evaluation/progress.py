"""Shows how a run is going."""

import logging

logger = logging.getLogger("paretrust")


class Progress:
    """Told of every evaluation and iteration, and closed however the run ends."""

    def __init__(self, progress: bool | None, budget: int) -> None:
        self._budget = budget

    def evaluated(self, nfev: int, failures: int, message: str) -> None:
        """`message` says why this evaluation failed, and is empty if it worked."""
        if message:
            logger.info("Evaluation %d of %d failed: %s", nfev, self._budget, message)

    def iterated(self, nit: int, name: str, figure: float) -> None:
        logger.debug("Iteration %d: %s %g", nit, name, figure)

    def close(self, message: str) -> None:
        logger.info("%s", message)
