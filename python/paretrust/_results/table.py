"""Tables of designs and values, for spreadsheets and pandas."""

import csv
import os
from collections.abc import Sequence
from typing import Any

from paretrust._extras import require
from paretrust._types import Array


def write_csv(path: str | os.PathLike[str], names: Sequence[str], rows: Array) -> None:
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow("'" + name if name[0] in "=+-@\t\r'" else name for name in names)
        writer.writerows(rows.tolist())


def to_frame(names: Sequence[str], rows: Array) -> Any:
    return require("pandas", "pandas").DataFrame(rows, columns=list(names))
