"""Puts the data, the scripts and plotly.js into one page."""

import os
import re
from collections.abc import Callable
from importlib import resources

import orjson

from paretrust._analysis.model import Model
from paretrust._analysis.report.data import report_data
from paretrust._analysis.summary import Summary
from paretrust._checks import shown
from paretrust._extras import require
from paretrust._tables.guard import make_way_for_report


def write_report(summary: Summary, fit: Callable[[], Model], path: str | os.PathLike[str]) -> None:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path = {shown(path)} must be the path of an HTML file.")
    make_way_for_report(path)
    library = require("plotly.offline", "report").get_plotlyjs()
    files = resources.files("paretrust._analysis.report")
    data = orjson.dumps(report_data(summary, fit), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    parts = {
        "style": (files / "style.css").read_text("utf-8"),
        # Users' text is only here. Without "<" it cannot end its element, or begin another.
        "data": data.replace("<", r"\u003c"),
        "library": library,
        "script": "".join(
            (files / f"{name}.js").read_text("utf-8")
            for name in ("shared", "model", "front", "design", "sources", "filters", "page")
        ),
    }
    page = re.sub(r"@(\w+)@", lambda m: parts[m[1]], (files / "page.html").read_text("utf-8"))
    with open(os.path.expanduser(path), "w", encoding="utf-8") as file:
        file.write(page)
