"""The mechanisms of the search for a front, and the suites on which each is switched off."""

from collections.abc import Sequence
from functools import partial

import numpy as np

import paretrust as pt
from bench.front import formulas, limits, noisy, peers, workers
from bench.front.problems import FORMULAS, load
from bench.front.suites import FLOOR
from bench.spaces.plates import RIGS
from bench.spaces.recipes import COATINGS

from .paired import Mechanism, Suite


def _loss(multiples: Sequence[int], name: str, seed: int, options: pt.Options) -> float:
    """The mean logarithm of the gap after several budgets, which scatters less than one gap."""
    problem = load(name)
    values = peers.paretrust(problem, problem.budget(multiples[-1]), seed, options).values
    gaps = [problem.gap(values[: problem.budget(multiple)]) for multiple in multiples]
    return float(np.log(np.maximum(gaps, FLOOR)).mean())


def _noisy_loss(name: str, seed: int, options: pt.Options) -> float:
    return float(np.log(max(noisy.measure(name, seed, options).gap, FLOOR)))


def _formula_loss(name: str, seed: int, options: pt.Options) -> float:
    problem, values = formulas.simulated(name)[1], formulas.values(name, seed, options)
    gaps = [problem.gap(values[: problem.budget(multiple)]) for multiple in (5, 7, 10)]
    return float(np.log(np.maximum(gaps, FLOOR)).mean())


def _padded_loss(name: str, seed: int, options: pt.Options) -> float:
    problem = limits.padded(name, load(name))
    values = peers.paretrust(problem, problem.budget(12), seed, options).values
    return float(np.log(max(problem.gap(values), FLOOR)))


def _batch_loss(name: str, seed: int, options: pt.Options) -> float:
    settings = {"method": "bayesian", "max_evals": 320, "seed": seed, "options": options}
    gap, _ = workers.on_a_simulated_clock(workers.load(name), 32, workers.equal, **settings)
    return float(np.log(max(gap, FLOOR)))


def _recipe_loss(name: str, seed: int, options: pt.Options) -> float:
    coating = COATINGS[name][0]
    return float(np.log(max(coating.gap(coating.plates(seed, options=options)[0]), FLOOR)))


def _plate_loss(name: str, seed: int, options: pt.Options) -> float:
    return float(np.log(max(RIGS[name][0].gap(seed, True, options), FLOOR)))


def _suite(names: str, *, seeds: int, budgets: Sequence[int]) -> Suite:
    """`budgets` are multiples of n + 1."""
    return Suite(names.split(), seeds, partial(_loss, budgets))


SUITES = {
    "short": _suite(
        "zdt2-6 zdt3-6 inner-zdt3-6 dtlz7-6 bbob-f2-i1-5 bbob-f5-i2-3 four_bar crash branin_currin "
        "two_bar_3 vessel_3 kursawe tnk osy welded_beam two_bar gears reaction mixed_vessel "
        "mixint-f1-i1-5",
        seeds=2,
        budgets=(5, 7, 10),
    ),
    "wide": _suite(
        "coco-f4-i1-20 coco-f2-i1-20 inner-zdt3-20 sparse-30-brake", seeds=4, budgets=(2, 3, 4)
    ),
    "long": _suite(
        "coco-f16-i1-5 coco-f27-i1-5 coco-f55-i1-5 wfg4-6-k2 wfg9-6-k2 dtlz4-7 zdt4-5",
        seeds=3,
        budgets=(50, 75, 100),
    ),
    "penalties": _suite(
        "penalised-welded_beam penalised-tnk penalised-two_bar", seeds=4, budgets=(10, 15, 20)
    ),
    "flags": _suite(
        "failing-welded_beam failing-tnk flagged-two_bar flagged-vessel flagged-tnk",
        seeds=4,
        budgets=(10, 15, 20),
    ),
    "counts": _suite("gears counted-6-bowls-3", seeds=5, budgets=(10,)),
    "plateaus": _suite(
        "capped-bbob-f5-i2-3 capped-branin_currin capped-bowls-3", seeds=3, budgets=(10, 15, 20)
    ),
    "noisy": Suite(FORMULAS, 2, _noisy_loss),
    "terms": Suite(
        ["kinetics", "ringing", "ladder", "mounts", "absorbers", "antenna"], 2, _formula_loss
    ),
    "kinks": Suite(
        [f"formula-{name}" for name in ("osy", "welded_beam", "two_bar", "vessel", "tnk")],
        2,
        _formula_loss,
    ),
    "curved": Suite(["beam", "by_hand-kinetics", "by_hand-ringing"], 2, _formula_loss),
    "recipes": Suite(["coating", "coating in whole percent"], 5, _recipe_loss),
    "plates": Suite([name for name, (_, aside) in RIGS.items() if not aside], 10, _plate_loss),
    "limits": Suite(["limited_beam"], 3, _formula_loss),
    "padded": Suite(["welded_beam", "osy", "vessel", "two_bar", "brake", "tnk"], 2, _padded_loss),
    "batches": Suite(["bowls-50", "field-bowls-50", "field-control-50"], 2, _batch_loss),
    "diverging": Suite(["diverging-kinetics", "diverging-absorbers"], 3, _formula_loss),
}

_LONG, _MESSY = ("long",), ("penalties", "flags", "plateaus")
MECHANISMS = [
    Mechanism("The start at the centre", {"starts_at_centre": False}, ("short", "wide")),
    Mechanism("Trust regions", {"trust_regions": False}, ("short", "wide", "long")),
    Mechanism("Patience before shrinking", {"patience": 1}, ("short", "wide")),
    Mechanism("Regions drawn by expected gain", {"sparse_share": 1.0}, ("wide", "counts")),
    Mechanism("The tabu list", {"tabu": False}, ("counts", "plateaus")),
    Mechanism("The wide move", {"without_moves": ("wide",)}, ("short", "long")),
    Mechanism("The fine move", {"without_moves": ("fine",)}, _LONG),
    Mechanism("The subspace move", {"without_moves": ("subspace",)}, _LONG),
    Mechanism("Mutation", {"without_moves": ("mutation",)}, _LONG),
    Mechanism("Crossover", {"without_moves": ("crossover",)}, _LONG),
    Mechanism("The differential step", {"without_moves": ("differential",)}, _LONG),
    Mechanism("Restarts", {"without_moves": ("restart",)}, _LONG),
    Mechanism("Earned shares", {"greed": 0.0}, _LONG),
    Mechanism("Early variety", {"trusted_success": 0.0}, ("short", "long", *_MESSY)),
    Mechanism("Filling plateaus", {"filling_share": 0.0}, ("flags", "plateaus")),
    Mechanism("Reward for extending", {"usual_tail": 1e-9, "extending_tail": 1e-9}, ("short",)),
    Mechanism("The trimmed nadir", {"trims_nadir": False}, ("short",)),
    Mechanism("The floor", {"has_floor": False}, ("short",)),
    Mechanism("The output warp", {"output_warp": False}, ("short", "noisy")),
    Mechanism("Screening for penalties", {"screens_penalties": False}, ("penalties",)),
    Mechanism("Censored flags", {"censors_flags": False}, ("flags",)),
    Mechanism("The adaptive margin", {"margin_rate": 0.0}, ("short", "flags")),
    Mechanism("The wider margin from flags", {"flag_margin": 1.0}, ("flags",)),
    Mechanism("The margin from penalties", {"penalty_margin": 0.0}, ("penalties",)),
    Mechanism("A process for each binding limit", {"binding_limits": 0}, ("padded",)),
    Mechanism("Shifted batches", {"large_batch": 10**6}, ("batches",)),
    Mechanism("Crowding of like recipes", {"crowding": 0.0}, ("recipes",)),
    Mechanism("Short moves of a shared value", {"shared_step": 1.0}, ("plates",)),
    Mechanism("Narrowed errors in its choice", {"shared_exploration": 1.0}, ("plates",)),
    Mechanism("Re-interpolation", {"reinterpolates": False}, ("noisy",)),
    Mechanism("Models of the outputs", {"composes": False}, ("terms", "kinks", "curved")),
    Mechanism("A process for each of a few outputs", {"separate_outputs": 0}, ("kinks",)),
    Mechanism("Likelihood weights by size", {"vote_power": 0.0}, ("terms",)),
    Mechanism("Screening the outputs", {"screens_outputs": False}, ("diverging",)),
    Mechanism("Sampling the outputs", {"draw_scale": 0.0}, ("terms", "kinks")),
    Mechanism("Narrowed samples", {"draw_scale": 1.0}, ("terms", "kinks")),
    Mechanism("Smeared samples", {"bandwidth": 0.0}, ("terms", "kinks")),
    Mechanism("Rounded kinks", {"first_softness": 1e-6, "last_softness": 1e-6}, ("terms", "kinks")),
    Mechanism("Many limits as their worst", {"separate_limits": 10**6}, ("limits",)),
    Mechanism("Tangents for kinks", {"most_tangents": 0}, ("kinks",)),
    Mechanism("The last climbs", {"refinements": 0}, ("terms", "kinks", "curved")),
    Mechanism("True calls of curved formulas", {"true_gradients": 0}, ("curved",)),
]
