import subprocess
import sys

import numpy as np
import pytest
from gest_api import Generator
from gest_api.vocs import VOCS, ContinuousVariable

from paretrust.integrations.gest import ParetrustGenerator


def vocs(**changes):
    return VOCS(
        **{
            "variables": {"a": [0, 1], "ribs": {1, 2, 4}, "metal": {"tin", "steel"}},
            "objectives": {"mass": "MINIMIZE", "life": "MAXIMIZE"},
            "constraints": {"life": ["GREATER_THAN", 0.3], "heat": ["BOUNDS", 0.1, 0.8]},
            "constants": {"load": 2.0},
            "observables": {"note"},
        }
        | changes
    )


def measured(p):
    life = p["a"] ** 0.5 * (1.0 if p["metal"] == "steel" else 0.5)
    return p | {"mass": p["load"] * p["a"] + p["ribs"], "life": life, "heat": p["a"], "note": "ok"}


def test_suggestions_are_typed_and_find_the_feasible_front():
    generator = ParetrustGenerator(vocs())
    assert isinstance(generator, Generator)
    for _ in range(10):
        points = generator.suggest(4)
        assert [set(p) for p in points] == [{"a", "ribs", "metal", "load"}] * 4
        generator.ingest([measured(p) for p in reversed(points)])
    front = generator.result()
    table = front.to_pandas()
    assert len(front.history) == 40
    assert (table["metal"] == "steel").mean() > 0.8
    assert table["life"].min() >= 0.3
    assert 0.85 < table["life"].max() <= 0.8**0.5


def test_any_number_of_distinct_designs_comes_before_the_first_result():
    generator = ParetrustGenerator(vocs(), batch_size=3)
    points = generator.suggest(60) + generator.suggest()
    assert len({tuple(p.values()) for p in points}) == 63


def test_a_request_that_cannot_be_met_raises_and_loses_no_design():
    generator = ParetrustGenerator(vocs(variables={"a": {0.25, 0.5, 0.75}}))
    with pytest.raises(ValueError, match="only 3 new designs"):
        generator.suggest(4)
    assert sorted(p["a"] for p in generator.suggest(3)) == [0.25, 0.5, 0.75]


def test_earlier_data_failures_and_pending_designs_survive_in_the_journal(tmp_path):
    generator = ParetrustGenerator(vocs(), journal=tmp_path / "j.jsonl")
    generator.ingest([measured({"a": 0.5, "ribs": 2, "metal": "tin", "load": 2.0})])
    first, second = generator.suggest(2)
    generator.ingest([measured(first) | {"mass": np.nan}])
    with pytest.raises(ValueError, match=r"lacks.*mass"):
        generator.ingest([second])
    generator.finalize()
    again = ParetrustGenerator(vocs(), journal=tmp_path / "j.jsonl")
    assert again.suggest(1) == [second]
    assert again.result().history.failed.tolist() == [False, True]


@pytest.mark.parametrize(
    "change",
    [
        {"objectives": {}},
        {"objectives": {"mass": "EXPLORE"}},
        {"variables": {"a": "CONTEXTUAL"}},
        {"variables": {"a": ContinuousVariable(domain=[0, 1], dtype=(float, (3,)))}},
    ],
)
def test_what_it_cannot_search_is_refused(change):
    with pytest.raises(ValueError):
        ParetrustGenerator(vocs(**change))


ENSEMBLE = """
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from paretrust.integrations.gest import ParetrustGenerator

def simulate(p):
    return {"f": p["x"] ** 2 + p["y"] ** 2, "g": -((p["x"] - 1) ** 2) - p["y"] ** 2, "c": p["x"]}

vocs = VOCS(
    variables={"x": [-2, 2], "y": [-2, 2]},
    objectives={"f": "MINIMIZE", "g": "MAXIMIZE"},
    constraints={"c": ["LESS_THAN", 0.8]},
)
generator = ParetrustGenerator(vocs, journal="run.jsonl")
Ensemble(
    libE_specs=LibeSpecs(comms="threads", nworkers=3),
    sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
    gen_specs=GenSpecs(generator=generator, vocs=vocs, batch_size=3),
    alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
    exit_criteria=ExitCriteria(sim_max=36),
).run()
"""


def test_it_runs_inside_libensemble(tmp_path):
    import paretrust as pt

    run = subprocess.run(
        [sys.executable, "-c", ENSEMBLE], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert run.returncode == 0, run.stderr[-3000:]
    front = pt.load(tmp_path / "run.jsonl")
    assert len(front.history) >= 33
    assert len(front) >= 12
    assert np.median(np.abs(front.x[:, 1])) < 0.05
    assert 0.7 < front.x[:, 0].max() <= 0.8
