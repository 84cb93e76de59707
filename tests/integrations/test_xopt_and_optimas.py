"""The generator inside two hosts that the `test` extra leaves out, since Xopt needs PyTorch.

pip install ".[hosts]" && pytest tests/integrations/test_xopt_and_optimas.py
"""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from gest_api.vocs import VOCS

import paretrust as pt
from paretrust.integrations.gest import ParetrustGenerator

xopt = pytest.importorskip("xopt")
pytest.importorskip("optimas")

from optimas.evaluators import FunctionEvaluator  # noqa: E402
from optimas.explorations import Exploration  # noqa: E402
from optimas.generators import ExternalGenerator  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::UserWarning:paretrust")
journals = pytest.mark.parametrize("journal", [None, "run.jsonl"])


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def vocs(**changes):
    """The Pareto set is y = 0, n = 2 and 0 ≤ x ≤ 0.8."""
    return VOCS(
        **{
            "variables": {"x": [-2, 2], "y": [-2, 2], "n": {1, 2, 3}},
            "objectives": {"f": "MINIMIZE", "g": "MAXIMIZE"},
            "constraints": {"c": ["LESS_THAN", 0.8]},
            "observables": {"c"},
        }
        | changes
    )


def simulate(p):
    if p["x"] < -0.5:
        raise ArithmeticError("no mesh")
    rest = p["y"] ** 2 + (p["n"] - 2) ** 2
    return {"f": p["x"] ** 2 + rest, "g": -((p["x"] - 1) ** 2) - rest, "c": p["x"]}


def assert_found(front, table):
    history = front.history
    assert sorted(history.x[:, 0]) == sorted(table["x"])
    assert history.failed.any()
    assert history.failed.tolist() == (history.x[:, 0] < -0.5).tolist()
    assert len(front) >= 8
    assert np.median(np.abs(front.x[:, 1])) < 0.1
    assert 0.7 < front.x[:, 0].max() <= 0.8


def new_xopt(generator, workers=1, **settings):
    evaluator = xopt.Evaluator(function=simulate, max_workers=workers)
    return xopt.Xopt(generator=generator, evaluator=evaluator, **{"strict": False} | settings)


@journals
@pytest.mark.parametrize("workers", [1, 2])
def test_xopt_runs_records_failures_and_goes_on(workers, journal):
    generator = ParetrustGenerator(vocs(constants={"load": 2.0}), journal=journal)
    stop = xopt.stopping_conditions.MaxEvaluationsCondition(max_evaluations=44)
    host = new_xopt(generator, workers, stopping_condition=stop, xopt_dump_file="dump.yaml")
    host.random_evaluate(2, seed=0)
    host.run()
    host.step()
    host.evaluator.executor.shutdown()
    assert f"Data size: {44 + workers}" in repr(host)
    assert_found(host.generator.result(), host.data)
    if journal:
        assert_found(generator.result(), host.data)
        assert_found(pt.load(journal), host.data)


def test_xopt_by_default_stops_at_a_failure_and_can_go_on():
    host = xopt.Xopt(
        generator=ParetrustGenerator(vocs()), evaluator=xopt.Evaluator(function=simulate)
    )
    stops = 0
    for _ in range(30):
        try:
            host.step()
        except xopt.errors.XoptError:
            stops += 1
    assert 0 < stops < 15
    assert host.generator.result().nfev == len(host.data) == 30 - stops


@journals
def test_xopt_starts_from_data_and_forgets_what_is_removed(journal):
    first = new_xopt(ParetrustGenerator(vocs(), journal=journal))
    for _ in range(20):
        first.step()
    host = new_xopt(ParetrustGenerator(vocs(), journal=journal), data=first.data)
    host.remove_data([5, 17])
    host = new_xopt(pickle.loads(pickle.dumps(host.generator)), data=host.data)
    for _ in range(25):
        host.step()
    assert len(host.data) == 43
    assert_found(host.generator.result(), host.data)


def evaluate(inputs, outputs):
    if inputs["x"] >= -0.5:  # Otherwise the outputs stay NaN, which is how a trial fails.
        for name, value in simulate(inputs).items():
            outputs[name] = value


def new_exploration(generator, **settings):
    external = ExternalGenerator(ext_gen=generator, vocs=generator.vocs)
    return Exploration(external, FunctionEvaluator(evaluate), sim_workers=2, **settings)


@journals
@pytest.mark.parametrize("run_async", [False, True])
def test_optimas_runs_records_failures_and_goes_on(run_async, journal):
    generator = ParetrustGenerator(vocs(), journal=journal)
    exploration = new_exploration(generator, run_async=run_async)
    exploration.run(30)
    exploration.run(16)
    assert len(exploration.history) == 46
    assert_found(generator.result(), exploration.history)


@journals
def test_optimas_resumes_from_its_history(journal):
    variables = vocs().variables | {"unused": {0.5, 4}}  # Optimas stores these levels as text.

    def explore(count, **settings):
        generator = ParetrustGenerator(vocs(variables=variables), journal=journal)
        exploration = new_exploration(generator, **settings)
        exploration.run(count)
        return generator.result(), exploration.history

    explore(30)
    front, table = explore(30, resume=True)
    assert len(table) == 60
    assert_found(front, table)


def test_the_manuals_samples_run():
    page = (Path(__file__).parents[2] / "docs" / "frameworks.md").read_text("utf-8")
    scope = {}
    for sample in re.findall(r"```python\n(.*?)```", page.partition("## An OpenMDAO")[0], re.S):
        exec(sample, scope)
    assert scope["X"].generator.result().nfev == scope["generator"].result().nfev == 20
