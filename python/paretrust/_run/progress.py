"""Shows how a run is going: a tqdm bar for people, and the details through `logging`."""

import importlib.util
import logging
import math
import sys
from typing import Any

logger = logging.getLogger("paretrust")


class Progress:
    """Told of every evaluation and iteration, and closed however the run ends.

    Nothing is logged above INFO, because Python prints warnings that nobody asked for.
    """

    def __init__(
        self, progress: bool | None, budget: int, done: int = 0, failures: int = 0
    ) -> None:
        """The evaluations that are `done` already fill the bar, but do not set its pace."""
        self._budget = budget
        self._failures = failures
        self._headline = ""
        wanted = (_in_terminal() or _in_notebook()) if progress is None else progress
        self._bar = _open_bar(budget, done) if wanted and sys.stderr else None

    @property
    def is_shown(self) -> bool:
        return self._bar is not None or logger.isEnabledFor(logging.INFO)

    def evaluated(self, nfev: int, failures: int, message: str) -> None:
        """`message` says why this evaluation failed, and is empty if it worked."""
        if message:
            logger.info("Evaluation %d of %d failed: %s", nfev, self._budget, message)
        else:
            logger.debug("Evaluation %d of %d finished.", nfev, self._budget)
        self._failures = failures
        if self._bar is not None:
            self._bar.set_postfix_str(self._postfix(), refresh=False)
            self._bar.update(nfev - self._bar.n)

    def iterated(self, nit: int, name: str, figure: float) -> None:
        """`figure` is the solver's one measure of progress: criticality, or the front's size."""
        logger.info("Iteration %d: %s %g", nit, name, figure)
        if self._bar is not None and math.isfinite(figure):
            self._headline = (
                f"{name} {figure:{'.0f' if figure % 1 == 0 and figure < 1e6 else '.2g'}}"
            )
            self._bar.set_postfix_str(self._postfix(), refresh=False)
            self._bar.update(0)

    def close(self, message: str) -> None:
        logger.info("%s", message)
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _postfix(self) -> str:
        return ", ".join(filter(None, [self._headline, f"{self._failures} failed"]))


def _open_bar(budget: int, done: int) -> Any:
    # Without ipywidgets, tqdm.auto warns in a notebook; the plain bar works there too.
    widget = _in_notebook() and importlib.util.find_spec("ipywidgets") is not None
    tqdm = importlib.import_module("tqdm.auto" if widget else "tqdm").tqdm
    # miniters=0: after a burst of quick evaluations, tqdm would skip drawing the slow ones.
    return tqdm(
        total=budget, initial=done, unit="eval", miniters=0, smoothing=0.1, dynamic_ncols=not widget
    )


def _in_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # No stream, a stand-in for one, or a closed one.
        return False


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
