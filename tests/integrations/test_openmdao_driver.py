import numpy as np
import openmdao.api as om
import pytest
from openmdao.test_suite.components.sellar import SellarDerivativesGrouped
from scipy.optimize import approx_fprime

import paretrust as pt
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


class Sweep(om.ExplicitComponent):
    def setup(self):
        self.add_input("a", 1.0)
        self.add_input("z", 1.0)
        self.add_output("y", 1.0)

    def compute(self, inputs, outputs):
        outputs["y"] = np.sqrt(inputs["a"] - 0.2) + inputs["z"] / 10


class Root(om.ImplicitComponent):
    """Solves y² = a + y / 10. Below a = 0.2 the residual is NaN, as outside a table's range."""

    at_once = False
    """Whether it is NaN at any y, so that Newton's method never takes a step."""

    def setup(self):
        self.add_input("a", 1.0)
        self.add_output("y", 1.0)
        self.declare_partials("*", "*", method="fd")

    def apply_nonlinear(self, inputs, outputs, residuals):
        a, y = inputs["a"], outputs["y"]
        residuals["y"] = np.where((a < 0.2) & (self.at_once or y < 0.55), np.nan, y**2 - a - y / 10)


@pytest.mark.filterwarnings(
    "ignore::RuntimeWarning", "ignore::openmdao.utils.om_warnings.SolverWarning"
)
@pytest.mark.parametrize("solver", ["gauss-seidel", "raising", "newton", "stuck"])
def test_a_solve_that_ends_in_nan_spoils_no_later_one(solver):
    if solver in ("newton", "stuck"):
        problem = problem_of(root := Root(), max_evals=30)
        root.at_once = solver == "stuck"
        problem.model.nonlinear_solver = om.NewtonSolver(solve_subsystems=False, iprint=-1)
        problem.model.linear_solver = om.DirectSolver()
    else:
        problem = problem_of(Sweep(), max_evals=30)
        problem.model.add_subsystem("back", om.ExecComp("z = y / 2"), promotes=["*"])
        problem.model.nonlinear_solver = om.NonlinearBlockGS(
            maxiter=30, iprint=-1, err_on_non_converge=solver == "raising"
        )
    problem.model.add_subsystem("cost", om.ExecComp("f = 1 - y"), promotes=["*"])
    problem.model.add_design_var("a", lower=0, upper=1)
    problem.model.add_objective("y")
    problem.model.add_objective("f")
    assert run(problem).success
    history = problem.driver.front.history
    assert history.failed.any()
    assert history.failed.tolist() == (history.x[:, 0] < 0.2).tolist()
    assert problem["y"] == pytest.approx(problem.driver.front.knee().fun[0])


class Fragile(om.ExplicitComponent):
    """Raises `error` from its seventh run on."""

    def __init__(self, error):
        super().__init__()
        self.error = error

    def setup(self):
        self.add_input("x", 0.5)
        self.add_output("f", shape=2)

    def compute(self, inputs, outputs):
        if self.iter_count >= 6:
            raise self.error
        outputs["f"] = [inputs["x"].item(), 1 - inputs["x"].item()]


def fragile(error):
    problem = problem_of(Fragile(error), max_evals=6)
    problem.model.add_design_var("x", lower=0, upper=1)
    problem.model.add_objective("f")
    return problem


def test_a_failure_of_the_last_run_is_no_success_and_a_bug_is_no_failure():
    problem = fragile(om.AnalysisError("no licence"))
    with pytest.warns(UserWarning, match="run once more"):
        assert not run(problem).success
    assert len(problem.driver.front) == 6
    with pytest.raises(ValueError, match="a bug"):
        run(fragile(ValueError("a bug")))


def test_one_objective_is_no_success_when_the_budget_ends_first():
    problem = problem_of(om.ExecComp("f = (x - 3)**2"), max_evals=2)
    problem.model.add_design_var("x", lower=-50, upper=50)
    problem.model.add_objective("f")
    result = run(problem)
    assert (result.success, result.exit_status) == (False, "FAIL")
    assert problem["f"] == problem.driver.front.history.fun.min()


class Bolted(om.ExplicitComponent):
    def setup(self):
        self.add_input("wall", 0.5)
        self.add_discrete_input("ribs", 2)
        self.add_output("sag")
        self.add_discrete_output("bolts", 0)

    def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
        outputs["sag"] = 1 / (inputs["wall"] * discrete_inputs["ribs"])
        discrete_outputs["bolts"] = 4 * discrete_inputs["ribs"]


@pytest.mark.parametrize("role", ["objective", "constraint"])
@pytest.mark.parametrize(("name", "limit"), [("wall", 0.6), ("ribs", 3), ("bolts", 12)])
def test_design_variables_and_discrete_outputs_are_responses_too(name, limit, role):
    problem = problem_of(Bolted(), max_evals=15 if role == "objective" else 100)
    problem.model.add_design_var("wall", lower=0.1, upper=1)
    problem.model.add_design_var("ribs", lower=1, upper=5)
    problem.model.add_objective("sag")
    if role == "objective":
        problem.model.add_objective(name)
    else:
        problem.model.add_constraint(name, upper=limit)
    run(problem)
    front = problem.driver.front
    wall, ribs = front.history.x.T
    told = np.c_[front.history.fun, front.history.constraints]
    assert told[:, 1].tolist() == {"wall": wall, "ribs": ribs, "bolts": 4 * ribs}[name].tolist()
    if role == "objective":
        assert len(front) >= 4
    else:
        assert front.x[0] == pytest.approx([0.6, 5] if name == "wall" else [1, 3], abs=0.01)


def sellar(driver):
    problem = om.Problem(SellarDerivativesGrouped(), driver=driver, reports=False)
    problem.model.add_design_var("z", lower=0, upper=10, ref=5)
    problem.model.add_design_var("x", lower=0, upper=10)
    problem.model.add_objective("obj", ref=-3, ref0=-5)
    problem.model.add_constraint("con1", upper=0, scaler=7)
    problem.model.add_constraint("con2", upper=0)
    problem.setup()
    problem.model.mda.nonlinear_solver = om.NonlinearBlockGS(atol=1e-13, rtol=1e-13, maxiter=50)
    problem.model.linear_solver = om.DirectSolver()
    problem.set_solver_print(-1)
    assert problem.run_driver().success
    return problem


def test_the_derivatives_of_a_coupled_model_save_evaluations():
    exact, plain = (sellar(ParetrustDriver(use_derivatives=own)) for own in (True, False))
    peer = sellar(om.ScipyOptimizeDriver(optimizer="SLSQP", tol=1e-9, disp=False))
    assert exact["obj"] == pytest.approx(peer["obj"], abs=1e-6)
    assert "contradicts" not in exact.driver.front.message
    assert exact.driver.front.nfev < 0.6 * plain.driver.front.nfev


def test_a_front_gets_derivatives_in_the_drivers_units(monkeypatch):
    declared = []
    monkeypatch.setattr(
        "paretrust.integrations.openmdao.Expensive",
        lambda fun, **settings: declared.append(fun) or pt.Expensive(fun, **settings),
    )
    formulas = ["f = sum((z - 0.5)**2)", "g = -sum((z - 1)**2)", "c = z**2"]
    metres = {"shape": 3, "units": "m"}
    part = om.ExecComp(formulas, z=metres, c=metres, f={"units": "kg"})
    problem = problem_of(part, max_evals=25, use_derivatives=True)
    problem.model.add_design_var("z", lower=0, upper=200, units="cm", ref0=10, ref=300)
    problem.model.add_objective("f", ref=1e3, ref0=5, units="g")
    problem.model.add_objective("g", scaler=-2)
    problem.model.add_constraint("c", indices=[2, 0], upper=[np.inf, 700], units="mm", scaler=0.1)
    assert run(problem).success
    assert len(problem.driver.front) > 5
    assert "contradicts" not in problem.driver.front.message
    x = np.array([30.0, 70.0, 120.0])
    differences = approx_fprime(x, lambda at: declared[0](at)[0], 1e-5)
    assert declared[0](x)[1] == pytest.approx(differences, rel=1e-4, abs=1e-9)


@pytest.mark.filterwarnings("ignore::openmdao.utils.om_warnings.DerivativesWarning")
def test_partials_that_a_component_does_not_declare_are_named():
    class Bowl(om.ExplicitComponent):
        def setup(self):
            self.add_input("x", np.ones(2))
            self.add_output("drag")

        def compute(self, inputs, outputs):
            outputs["drag"] = ((inputs["x"] - 0.3) ** 2).sum()

    problem = problem_of(Bowl(), use_derivatives=True)
    problem.model.add_design_var("x", lower=-2, upper=2)
    problem.model.add_objective("drag")
    assert run(problem).success
    assert problem["x"] == pytest.approx([0.3, 0.3], abs=1e-5)
    assert 'The gradient of "drag" contradicts' in problem.driver.front.message


def test_derivatives_serve_beside_a_discrete_variable():
    class Stack(om.ExplicitComponent):
        def setup(self):
            self.add_input("x", 1.0)
            self.add_discrete_input("plies", 1)
            self.add_output("cost")
            self.declare_partials("cost", "x")

        def compute(self, inputs, outputs, given, _):
            outputs["cost"] = (inputs["x"] - 0.1 * given["plies"]) ** 2 + (given["plies"] - 3) ** 2

        def compute_partials(self, inputs, partials, given):
            partials["cost", "x"] = 2 * (inputs["x"] - 0.1 * given["plies"])

    problem = problem_of(Stack(), use_derivatives=True)
    problem.model.add_design_var("x", lower=-2, upper=2)
    problem.model.add_design_var("plies", lower=0, upper=6)
    problem.model.add_objective("cost")
    assert run(problem).success
    assert (problem["x"].item(), problem["plies"]) == (pytest.approx(0.3, abs=1e-6), 3)
