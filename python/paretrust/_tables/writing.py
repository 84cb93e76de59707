"""Tables of designs and values, for spreadsheets and pandas."""

import csv
import os
from collections.abc import Sequence
from typing import Any

from paretrust._extras import require
from paretrust._tables.names import as_text
from paretrust._types import Array


def write_csv(path: str | os.PathLike[str], names: Sequence[str], rows: Array) -> None:
    # Without a byte-order mark, Excel reads names in the system's code page.
    encoding = "utf-8" if all(name.isascii() for name in names) else "utf-8-sig"
    with open(os.path.expanduser(path), "w", newline="", encoding=encoding) as file:
        writer = csv.writer(file)
        writer.writerow(map(as_text, names))
        writer.writerows(rows.tolist())


def to_frame(names: Sequence[str], rows: Array) -> Any:
    return require("pandas", "pandas").DataFrame(rows, columns=list(names))
