"""The fuel burn of OpenAeroStruct's aerostructural wing, by its adjoint, beside SLSQP.

The variables are twists, spar thicknesses and the angle of attack. The spar must not fail, and
the lift must carry the weight. The data is that of OpenAeroStruct's example of a CRM wing.
"""

from typing import Any, NamedTuple

import numpy as np
import openmdao.api as om

from paretrust.integrations.openmdao import ParetrustDriver

ACCURACY = 1e-5
"""A design counts if it is this close to the best fuel burn, and breaks no constraint by more."""
FLIGHT = {
    "v": (248.136, "m/s"),
    "alpha": (5.0, "deg"),
    "Mach_number": (0.84, None),
    "re": (1e6, "1/m"),
    "rho": (0.38, "kg/m**3"),
    "CT": (9.80665 * 17e-6, "1/s"),
    "R": (11.165e6, "m"),
    "W0": (1.2e5, "kg"),
    "speed_of_sound": (295.4, "m/s"),
    "load_factor": (1.0, None),
    "empty_cg": (np.zeros(3), "m"),
}
SURFACE = {
    **{"name": "wing", "symmetry": True, "S_ref_type": "wetted", "fem_model_type": "tube"},
    **{"CL0": 0.0, "CD0": 0.015, "k_lam": 0.05, "t_over_c_cp": np.array([0.15]), "c_max_t": 0.303},
    **{"with_viscous": True, "with_wave": False, "fem_origin": 0.35, "wing_weight_ratio": 2.0},
    **{"E": 70e9, "G": 30e9, "yield": 500e6, "safety_factor": 2.5, "mrho": 3e3},
    **{"struct_weight_relief": False, "distributed_fuel_weight": False},
    "exact_failure_constraint": False,
}
LINKS = {
    "local_stiff_transformed": ["coupled.wing.local_stiff_transformed"],
    "nodes": ["coupled.wing.nodes", "wing_perf.nodes"],
    "mesh": ["coupled.wing.mesh"],
    "cg_location": ["total_perf.wing_cg_location"],
    "structural_mass": ["total_perf.wing_structural_mass"],
    **{name: [f"wing_perf.{name}"] for name in ("radius", "thickness", "t_over_c")},
}
WATCHED = ("cruise.fuelburn", "cruise.wing_perf.failure", "cruise.L_equals_W")


class Effort(NamedTuple):
    until_accurate: float
    whole: int
    fuel: float


def _problem(points: int) -> Any:
    from openaerostruct.integration.aerostruct_groups import AerostructGeometry, AerostructPoint
    from openaerostruct.meshing.mesh_generator import generate_mesh

    grid = {"num_y": 11, "num_x": 2, "wing_type": "CRM", "symmetry": True, "num_twist_cp": points}
    mesh, twist = generate_mesh(grid)
    surface = {**SURFACE, "mesh": mesh, "twist_cp": twist, "thickness_cp": np.full(points, 0.1)}
    problem, flight = om.Problem(reports=False), om.IndepVarComp()
    for name, (value, units) in FLIGHT.items():
        flight.add_output(name, value, units=units)
    model = problem.model
    model.add_subsystem("flight", flight, promotes=["*"])
    model.add_subsystem("wing", AerostructGeometry(surface=surface))
    model.add_subsystem("cruise", AerostructPoint(surfaces=[surface]), promotes_inputs=list(FLIGHT))
    for name, targets in LINKS.items():
        model.connect(f"wing.{name}", [f"cruise.{target}" for target in targets])
    model.add_design_var("wing.twist_cp", lower=-10.0, upper=15.0, ref=10)
    model.add_design_var("wing.thickness_cp", lower=0.005, upper=0.15, ref=0.02)
    model.add_design_var("alpha", lower=-10.0, upper=10.0, ref=10)
    model.add_objective(WATCHED[0], ref=1e5)
    for name in WATCHED[1:]:
        model.add_constraint(name, upper=0.0)
    return problem


def runs(ours: bool, points: int = 5) -> Any:
    """The fuel burn and the constraints of each distinct design that the model was run at."""
    problem, seen = _problem(points), {}
    problem.driver = driver = (
        ParetrustDriver(use_derivatives=True, max_evals=150, progress=False)
        if ours
        else om.ScipyOptimizeDriver(optimizer="SLSQP", tol=1e-9, disp=False)
    )
    solve = driver._run_solve_nonlinear

    def watched() -> None:
        design = np.concatenate(list(driver.get_design_var_values().values())).tobytes()
        seen.setdefault(design, [np.nan] * 3)
        solve()
        seen[design] = [problem[name].item() for name in WATCHED]

    driver._run_solve_nonlinear = watched
    problem.setup()
    problem.set_solver_print(-1)
    problem.run_driver()
    return np.array(list(seen.values()))


def efforts(*histories: Any) -> list[Effort]:
    fuels = [np.where(h[:, 1:].max(axis=1) <= ACCURACY, h[:, 0], np.inf) for h in histories]
    goal = (1 + ACCURACY) * min(fuel.min() for fuel in fuels)
    return [
        Effort((fuel <= goal).argmax() + 1 if fuel.min() <= goal else np.inf, len(fuel), fuel.min())
        for fuel in fuels
    ]
