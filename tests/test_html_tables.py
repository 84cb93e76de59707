from xml.etree import ElementTree

import numpy as np
import pytest

import paretrust as pt

MARKUP = "<script>alert('&')</script>"


def parsed(result):
    return ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")


@pytest.mark.parametrize("solver", [pt.minimize, pt.pareto_front])
def test_names_and_messages_stay_text_and_values_show(solver):
    def objectives(x):
        if x[0] != 0.375:
            raise ValueError(MARKUP)
        return 1.25, 2.5

    expensive = pt.Expensive(objectives, names=[MARKUP, "a<b"])
    result = solver(expensive, x0=[0.375], bounds={"<i>": (0, 1)}, max_evals=3, on_error="skip")
    page = parsed(result)
    assert not {"script", "i"} & {element.tag for element in page.iter()}
    assert {MARKUP, "a<b", "<i>", "1.25", "2.5", "0.375"} <= set(page.itertext())


def test_a_large_front_gives_a_small_table_that_says_so():
    starts = np.random.default_rng(0).random((60, 40))
    front = pt.pareto_front(lambda x: (x[0], -x[0]), bounds=[(0, 1)] * 40, x0=starts, max_evals=60)
    page = parsed(front)
    rows = list(page.iter("tr"))
    assert len(rows) < 30
    assert {len(row) for row in rows} == {15}
    assert "60" in "".join(page.itertext())
    assert "f0" in set(rows[0].itertext())
