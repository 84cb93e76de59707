import copy
import enum
import multiprocessing
import pickle
import subprocess
import sys

import numpy as np
import pytest
from gest_api import Generator
from gest_api.vocs import VOCS, ContinuousVariable

import paretrust as pt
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


def test_failures_come_as_each_host_sends_them():
    generator = ParetrustGenerator(vocs())
    points = generator.suggest(6)
    with pytest.raises(ValueError, match=r"lacks.*mass"):
        generator.ingest([points[0] | {"life": 0.5}])
    with pytest.raises(ValueError, match="_id"):
        generator.ingest([measured(points[0]) | {"_id": 3}])
    status = enum.Enum("TrialStatus", "COMPLETED FAILED")
    generator.ingest(
        [
            measured(points[0]) | {"_id": None, "_status": status.COMPLETED, "xopt_error": False},
            points[1] | {"xopt_error": True},
            points[2] | {"_id": None, "_status": status.FAILED},
            measured(points[3]) | {"xopt_error": np.True_},
        ]
    )
    with pytest.warns(UserWarning, match="so it has failed"):
        generator.ingest([points[4], points[5] | {"life": 0.5}])
    assert generator.result().history.failed.tolist() == [False] + [True] * 5


def test_one_unusable_result_loses_no_other_and_a_retry_is_used():
    generator = ParetrustGenerator(vocs())
    first, second, third = map(measured, generator.suggest(3))
    generator.ingest([first, second | {"mass": None}])
    with pytest.warns(UserWarning, match="left out") as caught:
        generator.ingest([first | {"mass": 99.0}, first | {"a": 7.0}, second, third])
    assert len(caught) == 2
    masses = generator.result().history.fun[:, 0]
    assert masses.tolist() == [first["mass"], second["mass"], third["mass"]]


def test_levels_may_come_back_as_text_or_as_floats():
    generator = ParetrustGenerator(vocs())
    first, second = map(measured, generator.suggest(2))
    generator.ingest([first | {"ribs": np.str_(first["ribs"])}])
    generator.ingest([second | {"ribs": np.float64(second["ribs"])}])
    assert generator.result().nfev == 2


def test_a_vocs_that_was_edited_is_refused():
    generator = ParetrustGenerator(vocs())
    generator.vocs.constraints["life"].value = 0.6
    with pytest.raises(ValueError, match="were changed"):
        generator.suggest(1)


@pytest.mark.parametrize("journal", [None, "j.jsonl"])
@pytest.mark.parametrize(
    "copied", [copy.copy, copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g))]
)
def test_a_copy_suggests_what_the_original_would_have(copied, journal, tmp_path):
    def begun(**settings):
        generator = ParetrustGenerator(vocs(), **settings)
        generator.ingest([measured(p) for p in generator.suggest(9)[:7]])
        return generator

    assert copied(begun(journal=journal and tmp_path / journal)).suggest(3) == begun().suggest(3)


ENSEMBLE = """
import multiprocessing
import sys

from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from paretrust.integrations.gest import ParetrustGenerator

def simulate(p):
    f = p["x"] ** 2 + p["y"] ** 2 if p["x"] > -0.5 else float("nan")
    return {"f": f, "g": -((p["x"] - 1) ** 2) - p["y"] ** 2, "c": p["x"]}

if __name__ == "__main__":
    comms, start, journal = sys.argv[1:]
    multiprocessing.set_start_method(start)
    vocs = VOCS(
        variables={"x": [-2, 2], "y": [-2, 2]},
        objectives={"f": "MINIMIZE", "g": "MAXIMIZE"},
        constraints={"c": ["LESS_THAN", 0.8]},
    )
    generator = ParetrustGenerator(vocs, journal=journal or None)
    generator.ingest([p | simulate(p) for p in generator.suggest(2)])
    Ensemble(
        libE_specs=LibeSpecs(comms=comms, nworkers=3, final_gen_send=True),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        gen_specs=GenSpecs(generator=generator, vocs=vocs, batch_size=3),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
        exit_criteria=ExitCriteria(sim_max=36),
    ).run()[0].dump("history.pickle")
    print(generator.result().nfev)
"""


@pytest.mark.parametrize(
    ("comms", "start", "journal"),
    [
        ("threads", "spawn", "run.jsonl"),
        ("local", "fork", ""),
        ("local", "fork", "run.jsonl"),
        ("local", "spawn", "run.jsonl"),
    ],
)
def test_it_runs_inside_libensemble(comms, start, journal, tmp_path):
    if start not in multiprocessing.get_all_start_methods():
        pytest.skip(f"This system cannot {start}.")
    (tmp_path / "ensemble.py").write_text(ENSEMBLE)
    command = [sys.executable, "ensemble.py", comms, start, journal]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr[-3000:]
    table = np.load(tmp_path / "history.pickle", allow_pickle=True)
    table = table[table["sim_ended"]]
    assert len(set(table["x"] + 1j * table["y"])) == 36
    assert np.isnan(table["f"]).any()
    assert np.median(np.abs(table["y"][-12:])) < 0.05
    if journal:
        front = pt.load(tmp_path / journal)
        assert int(run.stdout.split()[-1]) == len(front.history) == 38
        assert front.history.failed[2:].tolist() == np.isnan(table["f"]).tolist()
        assert len(front) >= 12
        assert np.median(np.abs(front.x[:, 1])) < 0.05
        assert 0.7 < front.x[:, 0].max() <= 0.8
