import numpy as np
import openmdao.api as om
import pytest

from paretrust.integrations.openmdao import ParetrustDriver


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def problem_of(component, **options):
    problem = om.Problem(reports=False)
    problem.model.add_subsystem("part", component, promotes=["*"])
    problem.driver = ParetrustDriver(**options)
    return problem


def run(problem):
    problem.setup()
    return problem.run_driver()


def test_scaling_units_constraints_and_recorders_are_respected(tmp_path):
    formulas = ["f = z[0]**2 + z[1]**2", "g = -(z[0] - 1)**2 - z[1]**2", "c = 1 * z"]
    metres = {"shape": 2, "units": "m"}
    problem = problem_of(om.ExecComp(formulas, z=metres, c=metres), max_evals=40)
    model = problem.model
    model.add_design_var("z", lower=[-200, -50], upper=200, units="cm", ref0=10, ref=300)
    model.add_objective("f", ref=1e3, ref0=5)
    model.add_objective("g", scaler=-2)
    model.add_constraint("c", lower=[200, -np.inf], upper=[700, np.inf], units="mm", scaler=-0.1)
    problem.driver.add_recorder(om.SqliteRecorder(tmp_path / "cases.sql"))
    assert run(problem).success
    problem.cleanup()

    front = problem.driver.front
    assert front.history.variable_names == ("z[0]", "z[1]")
    assert front.history.maximize == (False, True)
    assert front.x[:, 0].min() == pytest.approx(22, abs=2)
    assert front.x[:, 0].max() == pytest.approx(68, abs=2)
    assert front.fun[:, 0] == pytest.approx(((front.x / 100) ** 2).sum(axis=1))
    assert problem.get_val("z", units="cm") == pytest.approx(front.knee().x)
    assert problem.get_val("g") == pytest.approx(front.knee().fun[1])
    cases = om.CaseReader(tmp_path / "cases.sql").get_cases("driver")
    assert [case["f"].item() for case in cases[:-1]] == pytest.approx(front.history.fun[:, 0])


@pytest.mark.parametrize("limit", [{"lower": 0.0}, {"equals": 0.0, "scaler": 10.0}])
def test_one_objective_reaches_the_optimum_of_the_manuals_paraboloid(limit):
    formulas = ["f = (x - 3)**2 + x * y + (y + 4)**2 - 3", "c = x + y"]
    problem = problem_of(om.ExecComp(formulas))
    problem.model.add_design_var("x", lower=-50, upper=50)
    problem.model.add_design_var("y")
    problem.model.add_objective("f")
    problem.model.add_constraint("c", **limit)
    assert run(problem).success
    assert [problem["x"].item(), problem["y"].item()] == pytest.approx([7, -7], abs=0.02)
    assert abs(problem["c"].item()) <= 1e-3


class Ribbed(om.ExplicitComponent):
    def setup(self):
        self.add_input("wall", 0.5)
        self.add_discrete_input("ribs", 2)
        self.add_output("f", shape=2)
        self.add_output("heat", 1.0)

    def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
        wall, ribs = inputs["wall"].item(), discrete_inputs["ribs"]
        assert isinstance(ribs, int)
        if wall > 0.7:
            raise om.AnalysisError("no mesh")
        outputs["f"] = [wall + (ribs - 3) ** 2, 1 - wall + (ribs - 3) ** 2]


def ribbed(**wall):
    problem = problem_of(Ribbed(), max_evals=30)
    problem.model.add_design_var("wall", **wall)
    problem.model.add_design_var("ribs", lower=0, upper=6)
    problem.model.add_objective("f", index=0, alias="mass")
    problem.model.add_objective("f", index=1, alias="sag")
    return problem


def test_discrete_variables_stay_whole_and_analysis_errors_are_failures():
    problem = ribbed(lower=0, upper=1)
    assert run(problem).success
    history = problem.driver.front.history
    assert problem["ribs"] == 3
    assert history.failed.tolist() == (history.x[:, 0] > 0.7).tolist()
    assert "no mesh" in history.messages[np.flatnonzero(history.failed)[0]]


def test_a_front_needs_bounds_and_an_infeasible_run_is_no_success():
    with pytest.raises(ValueError, match="'wall' needs both"):
        run(ribbed(lower=0))
    problem = ribbed(lower=0, upper=0.6)
    problem.model.add_constraint("heat", upper=-1)
    assert not run(problem).success
