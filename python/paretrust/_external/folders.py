"""Makes the folder in which a program runs once."""

import itertools
import re
import tempfile
import time
from pathlib import Path

_MOST_LABEL = 40


def new_folder(directory: Path | None, number: int | None, labels: tuple[str, ...]) -> Path:
    """Such as ``paretrust-run-0007``. The `labels` name a stand-in and a case, if there are any.

    If that name is taken, as by an attempt that was killed, ``.2``, ``.3`` and so on follow it.
    The system's temporary directory is shared with other studies, so there the ending is random.
    """
    stem = time.strftime("%Y%m%d-%H%M%S") if number is None else f"run-{number:04d}"
    words = (re.sub(r"[^A-Za-z0-9]+", "_", label)[:_MOST_LABEL].strip("_") for label in labels)
    name = "-".join(["paretrust", stem, *filter(None, words)])
    if directory is not None:
        directory.mkdir(parents=True, exist_ok=True)
    if directory is None or number is None:
        return Path(tempfile.mkdtemp(prefix=f"{name}-", dir=directory))
    attempts = itertools.count(2)
    folder = directory / name
    while True:
        try:
            folder.mkdir(mode=0o700)
            return folder
        except FileExistsError:
            folder = directory / f"{name}.{next(attempts)}"
