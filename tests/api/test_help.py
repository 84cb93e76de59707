"""`help()` on each entry point fits on a screen or two."""

import inspect
import pydoc
import re

import pytest

import paretrust as pt
from paretrust.integrations.gest import ParetrustGenerator
from paretrust.integrations.openmdao import ParetrustDriver
from paretrust.integrations.optuna import ParetrustSampler
from paretrust.integrations.scipy import paretrust_method

ROWS, COLUMNS = 60, 120
ENTRY_POINTS = [
    *(pt.minimize, pt.pareto_front, pt.PointSearch, pt.FrontSearch, pt.load),
    *(pt.Expensive, pt.Cheap, pt.Command),
    *(ParetrustGenerator, ParetrustDriver, ParetrustSampler, paretrust_method),
]


@pytest.mark.parametrize("entry", ENTRY_POINTS, ids=lambda entry: entry.__name__)
def test_help_is_short_and_names_its_types(entry):
    signature = str(inspect.signature(entry))
    assert len(signature) <= 6 * COLUMNS
    assert not re.search(r"\b(typing|numpy|collections)\.", signature)
    # Python appends what a class inherits from its host and from `object`, which is not ours.
    parts = re.split(r" \|  -{20,}\n", pydoc.render_doc(entry, renderer=pydoc.plaintext))
    ours = [p for p in parts if not re.match(r".*(inherited from [a-z]|Data )", p)]
    assert sum(len(line) // COLUMNS + 1 for line in "".join(ours).splitlines()) <= 2 * ROWS
