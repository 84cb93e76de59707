import numpy as np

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
