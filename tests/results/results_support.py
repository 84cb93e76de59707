from functools import cache

import numpy as np
from scipy.optimize import LinearConstraint

import paretrust as pt

BOUNDS = {
    "length": (10, 80),
    "dose": pt.Real(1e-4, 1, log=True),
    "ribs": pt.Integer(0, 8),
    "metal": pt.Choice(["steel", "brass", "tin"]),
    "fixed": (2, 2),
}


def part(v):
    density = {"steel": 1.0, "brass": 1.3, "tin": 0.8}[v["metal"]]
    life = v["length"] ** 0.5 * (2 + v["ribs"]) - (np.log10(v["dose"]) + 2) ** 2
    return density * v["length"] + 3 * v["ribs"], life, 900 / v["length"]


def typed_front(function=part, noise=None, **arguments):
    names, limits = ["mass", "life", "stress"], {"stress": (None, 60)}
    objectives = pt.Expensive(
        function, names=names, maximize=[False, True], limits=limits, by_name=True, noise=noise
    )
    return pt.pareto_front(objectives, bounds=BOUNDS, **{"max_evals": 50} | arguments)


def front_from(x, values, **labels):
    """Of given evaluations in the unit box."""
    labels = {"names": [f"f{j}" for j in range(np.shape(values)[1])]} | labels
    bounds = [(0, 1)] * np.shape(x)[1]
    search = pt.FrontSearch(pt.Expensive(None, **labels), bounds=bounds, initial_data=(x, values))
    return search.result()


def sphere_front(count, k):
    x = np.random.default_rng(0).random((count, k))
    radius = 1 + (x[:, :1] - 0.5) ** 2
    return front_from(x, radius * (x + 0.1) / np.linalg.norm(x + 0.1, axis=1, keepdims=True))


def mixture(x):
    """Nine ingredients in percent, of which the last is a cheap filler, and a temperature."""
    shares = x[:9] / 100
    strength = shares @ [50, 45, 20, 60, 35, 55, 15, 48, 40] + 0.1 * x[9]
    return strength, shares @ [30, 9, 4, 12, 3, 7, 15, 5, 8]


@cache
def mixture_front():
    rng = np.random.default_rng(0)
    x = np.c_[100 * rng.dirichlet(np.full(9, 0.5), 70), rng.uniform(50, 110, 70)]
    return pt.FrontSearch(
        pt.Expensive(None, names=["strength", "cost"], maximize=[True, False]),
        bounds=dict.fromkeys("ABCDEFGHI", (0, 100)) | {"cure": (50, 110)},
        constraints=LinearConstraint([[1] * 9 + [0]], 100, 100),
        initial_data=(x, np.array([mixture(row) for row in x])),
    ).result()


TIME, CELLS = np.linspace(0, 60, 40), ("top", "middle", "bottom")


def discharge(x):
    """A cell's voltage over time, the heat in three places, and a mass that is only recorded."""
    voltage = 4.2 - x[0] * TIME / 60 - x[1] * (1 - np.exp(-TIME / (5 + 10 * x[0])))
    heat = np.array([50 + 12 * x[0], 49 + 10 * x[1], 57 - 9 * x[0]])
    return {"time": TIME, "voltage": voltage, "heat": heat, "mass": x[0] + x[1]}


MEASURED = discharge([0.8, 0.3])["voltage"] + 0.01 * np.sin(TIME)


def cell_formulas():
    cell = pt.Simulation(discharge)
    return [
        pt.Formula(lambda x, y: y["voltage"] - MEASURED, of=cell, reduce="squares", names="misfit"),
        pt.Formula(
            lambda x, y: dict(zip(CELLS, y["heat"], strict=True)),
            of=cell,
            reduce="max",
            names="peak",
        ),
    ]


@cache
def cell_front():
    x0 = [[0.8, 0.3], [0.6, 0.45], [0.3, 0.6], [0.1, 0.9], [0.9, 0.9], [0.2, 0.1], [0.32, 0.5]]
    return pt.pareto_front(cell_formulas(), bounds=[(0, 1)] * 2, x0=x0, max_evals=len(x0))


LEARNERS = {
    "kind": pt.Choice(["linear", "tree"]),
    "depth": pt.Integer(2, 9, when={"kind": "tree"}),
    "split": pt.Choice(["gini", "entropy"], when={"kind": "tree"}),
    "penalty": pt.Real(1e-3, 1, log=True, when={"kind": "linear"}),
    "share": (0.1, 1),
}


def learner(v):
    if v["kind"] == "tree":
        return 1 / v["depth"] + 0.2 / v["share"], v["depth"] * v["share"]
    return 1.2 + 0.05 * np.log10(v["penalty"]) + 0.2 / v["share"], v["share"]


def learner_search(bounds=LEARNERS, **settings):
    return pt.FrontSearch(pt.Expensive(None, names=["error", "time"]), bounds=bounds, **settings)


@cache
def learner_front():
    rng, designs = np.random.default_rng(0), []
    for depth in range(2, 10):
        for split in ("gini", "entropy"):
            tree = {"kind": "tree", "depth": depth, "split": split}
            linear = {"kind": "linear", "penalty": 10 ** rng.uniform(-3, 0)}
            designs += [design | {"share": rng.uniform(0.1, 1)} for design in (tree, linear)]
    return learner_search(initial_data=(designs, list(map(learner, designs)))).result()


SAMPLES = [f"S-{i:05d}" for i in range(20_000)]
DESCRIPTORS = np.random.default_rng(0).random((len(SAMPLES), 2))


@cache
def sample_front():
    a, b = DESCRIPTORS[:4000:100].T
    told = {"sample": SAMPLES[:4000:100], "error": a, "time": (1 - a) ** 2 + b}
    bounds = {"sample": pt.Choice(SAMPLES, descriptors=DESCRIPTORS)}
    return learner_search(bounds, initial_data=told).result()
