import math
import pickle
import time
import warnings

import moocore
import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

import paretrust as pt
from paretrust.integrations.optuna import ParetrustSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NAMES = "abcd"


def values(x):
    return np.mean((x - 1) ** 2), np.mean((x + 1) ** 2)


def bowls(trial, reach=4):
    return values(np.array([trial.suggest_float(name, -3, reach) for name in NAMES]))


def new_study(directions=("minimize", "minimize"), seed=0, **settings):
    sampler = ParetrustSampler(seed=seed)
    return optuna.create_study(directions=list(directions), sampler=sampler, **settings)


def gap(points):
    """The share missed of the true front's hypervolume, 40/3. Random search misses a quarter."""
    return 1 - moocore.hypervolume(np.array(points), ref=[4, 4]) / (40 / 3)


def study_gap(study, signs=1):
    return gap([np.multiply(signs, trial.values) for trial in study.best_trials])


def designs(study):
    return [tuple(trial.params.values()) for trial in study.trials]


def test_the_front_is_about_as_good_as_that_of_pareto_front():
    study = new_study()
    study.optimize(bowls, n_trials=50)
    direct = pt.pareto_front(values, bounds=[(-3, 4)] * 4, max_evals=50)
    assert study_gap(study) < 1.5 * gap(direct.fun) < 0.05


def test_a_maximized_objective_gives_the_mirrored_run():
    plain, mirrored = new_study(), new_study(["minimize", "maximize"])
    plain.optimize(bowls, n_trials=25)
    mirrored.optimize(lambda trial: list(np.multiply([1, -1], bowls(trial))), n_trials=25)
    assert designs(plain) == designs(mirrored)


def test_one_objective_on_a_log_scale_is_found_also_at_a_bound():
    def objective(trial):
        rate = trial.suggest_float("rate", 1e-9, 10, log=True)
        return -((math.log10(rate) + 6) ** 2) + math.log(
            trial.suggest_float("b", 0.1, 0.3, log=True)
        )

    study = new_study(["maximize"])
    study.optimize(objective, n_trials=30)
    assert study.best_params == pytest.approx({"rate": 1e-6, "b": 0.3}, rel=0.02)


@pytest.mark.parametrize("fault", ["raise", "prune", "nan", "inf", "raise-early"])
def test_a_failing_region_is_steered_away_from(fault):
    def objective(trial):
        if trial.suggest_float("a", -3, 4) < 1.5:
            return bowls(trial)
        if fault != "raise-early":
            bowls(trial)
        if fault in ("nan", "inf"):
            return float(fault), 1.0
        raise optuna.TrialPruned if fault == "prune" else ArithmeticError

    study = new_study()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*nan")
        study.optimize(objective, n_trials=60, catch=ArithmeticError)
    assert sum(trial.params["a"] >= 1.5 for trial in study.trials[20:]) <= 7  # of 14 by chance
    assert study_gap(study) < 0.06


def test_threads_get_distinct_points_and_a_good_front():
    study = new_study()
    study.optimize(lambda trial: (bowls(trial), time.sleep(0.01))[0], n_trials=70, n_jobs=4)
    assert len(set(designs(study))) == 70
    assert study_gap(study) < 0.06


def test_trials_may_be_told_late_out_of_order_or_never():
    study = new_study()
    for _ in range(14):
        running = [(trial := study.ask(), bowls(trial)) for _ in range(6)]
        for trial, result in running[:0:-1]:
            study.tell(trial, result)
    assert len(set(designs(study))) == 84
    assert study_gap(study) < 0.06


def test_enqueued_trials_whole_partial_repeated_or_outside_are_taken_in():
    study = new_study()
    study.optimize(bowls, n_trials=3)
    for params in [dict.fromkeys(NAMES, 0.0)] * 2 + [{"a": 0.5}, dict.fromkeys(NAMES, 9.0)]:
        study.enqueue_trial(params)
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(bowls, n_trials=47)
    assert study.trials[5].params["a"] == 0.5
    assert len(set(designs(study))) == 49
    assert study_gap(study) < 0.05


@pytest.mark.parametrize("reach", [4, 2.5])
def test_a_study_reloaded_from_sqlite_goes_on_from_its_trials(reach, tmp_path):
    storage = f"sqlite:///{tmp_path / 'study.db'}"
    earlier = new_study()
    earlier.optimize(bowls, n_trials=25)
    new_study(storage=storage, study_name="s").add_trials(earlier.trials)
    study = optuna.load_study(study_name="s", storage=storage, sampler=ParetrustSampler(seed=0))
    study.optimize(lambda trial: bowls(trial, reach), n_trials=9)  # no more than a start design
    assert len(set(designs(study))) == 34
    assert study_gap(study) < 0.85 * study_gap(earlier)


def test_a_pickled_study_goes_on():
    study = new_study()
    study.optimize(bowls, n_trials=20)
    study = pickle.loads(pickle.dumps(study))
    study.optimize(bowls, n_trials=30)
    assert study_gap(study) < 0.05


def test_the_seed_decides_the_run_also_when_a_sampler_is_used_again():
    first, other = new_study(study_name="s"), new_study(seed=1)
    again = optuna.create_study(directions=first.directions, sampler=first.sampler, study_name="s")
    for study in (first, again, other):
        study.optimize(bowls, n_trials=15)
    assert designs(first) == designs(again) != designs(other)


def test_other_parameters_go_to_the_fallback_with_one_warning():
    def objective(trial):
        trial.suggest_float("fixed", 1, 1)
        trial.suggest_float("stepped", 0, 1, step=0.5)
        trial.suggest_float("dynamic", 0, 4 + trial.suggest_float("a", -3, 4))
        if trial.suggest_categorical("kind", ["p", "q"]) == "p":
            trial.suggest_float("conditional", 0, trial.suggest_int("count", 1, 3))
        return bowls(trial)

    study = new_study()
    with pytest.warns(UserWarning, match="TPESampler") as caught:
        study.optimize(objective, n_trials=60)
    assert len(caught) == 1
    assert study_gap(study) < 0.05


@pytest.mark.filterwarnings("error")
def test_nested_conditional_parameters_are_searched_without_the_fallback():
    def objective(trial):
        if trial.suggest_categorical("kind", ["line", "net"]) == "line":
            return 1 + trial.suggest_float("slope", 0, 1)
        layers = trial.suggest_int("layers", 1, 2)
        widths = [trial.suggest_float(f"width {i}", 0, 1) for i in range(layers)]
        return sum((width - 0.3) ** 2 for width in widths) + 0.2 * (layers == 1)

    study = new_study(["minimize"])
    study.optimize(objective, n_trials=30)
    assert study.best_value < 1e-4
    assert len({tuple(trial.params.items()) for trial in study.trials}) == 30


def test_conditional_parameters_run_on_the_given_fallback():
    sampler = ParetrustSampler(fallback=optuna.samplers.RandomSampler(0))
    study = optuna.create_study(sampler=sampler)
    with pytest.warns(UserWarning, match="RandomSampler"):
        study.optimize(lambda trial: trial.suggest_int(f"i{trial.number % 2}", 0, 2), n_trials=20)
    assert study.best_value == 0


@pytest.mark.filterwarnings("error")
def test_integers_steps_and_categories_are_searched_without_a_repeat():
    def objective(trial):
        count = trial.suggest_int("count", 1, 64, log=True)
        even = trial.suggest_int("even", 0, 10, step=2)
        share = trial.suggest_float("share", 0, 1, step=0.1)
        kind = trial.suggest_categorical("kind", ["p", None, 2.5, True])
        return (np.log2(count) - 3) ** 2 + (even - 4) ** 2 / 9 + (kind is not None) + share, -share

    study = new_study()
    study.optimize(objective, n_trials=20)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 20
    assert {trial.params["share"] for trial in study.trials[1:]} <= {i / 10 for i in range(11)}


def test_a_study_goes_on_after_its_few_designs_are_spent():
    study = new_study(["minimize"])
    study.optimize(lambda trial: trial.suggest_int("i", 0, 2), n_trials=12)
    assert study.best_value == 0


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs a newer Optuna")
def test_constraints_are_heeded():
    def objective(trial):
        x = np.array([trial.suggest_float(name, -3, 4) for name in "ab"])
        trial.set_constraint("sum", 2 - x.sum())
        return x @ x

    study = new_study(["minimize"])
    study.optimize(objective, n_trials=40)
    assert all(trial.state == TrialState.COMPLETE for trial in study.trials)
    assert study.best_value == pytest.approx(2, abs=0.05)


def test_a_repeated_point_with_another_result_does_no_harm():
    study = new_study()
    for _ in range(3):
        study.enqueue_trial(dict.fromkeys(NAMES, 2.0))
    study.optimize(lambda trial: [f + 1e-9 * trial.number for f in bowls(trial)], n_trials=45)
    assert study_gap(study) < 0.05


def shared(storage, seeds, **settings):
    return [
        new_study(seed=seed, storage=storage, study_name="s", load_if_exists=True, **settings)
        for seed in seeds
    ]


@pytest.mark.parametrize("seeds", [[0, 0], [0, 1, 2, 3]])
def test_samplers_on_one_storage_keep_clear_of_each_others_running_trials(seeds):
    workers = shared(optuna.storages.InMemoryStorage(), seeds)
    for _ in range(60 // len(seeds)):
        running = [(study, study.ask()) for study in workers]
        for _, trial in running:  # The storage then has only one parameter of each.
            trial.suggest_float("a", -3, 4)
        for study, trial in running:
            study.tell(trial, bowls(trial))
    assert len(set(designs(study))) == 60
    assert study_gap(study) < 0.06


def grid(trial):
    return values(np.array([trial.suggest_int(name, -9, 9) for name in "abc"]) / 3)


def test_a_design_that_another_process_takes_meanwhile_is_given_up(monkeypatch):
    one, other = shared(optuna.storages.InMemoryStorage(), [0, 0])
    one.optimize(grid, n_trials=12)
    ask, taken = pt.FrontSearch.ask, []

    def ask_and_lose_the_race(search):
        monkeypatch.undo()
        (x,) = points = ask(search)
        other.enqueue_trial(dict(zip("abc", map(int, x), strict=True)))
        taken.append(other.ask())
        return points

    monkeypatch.setattr(pt.FrontSearch, "ask", ask_and_lose_the_race)
    one.optimize(grid, n_trials=1)
    other.tell(taken[0], grid(taken[0]))
    one.optimize(grid, n_trials=5)
    assert len(set(designs(one))) == 19


def test_trials_that_a_killed_process_left_running_do_not_hold_the_search_up():
    killed, study = shared(optuna.storages.InMemoryStorage(), [0, 0])
    killed.optimize(bowls, n_trials=2)
    for _ in range(8):
        bowls(killed.ask())
    study.optimize(bowls, n_trials=48)
    assert len(set(designs(study))) == 58
    assert study_gap(study) < 0.06


def test_a_long_proposal_reaches_other_processes_through_sqlite_and_a_pruner(tmp_path):
    names = [letter * 400 for letter in "abc"]
    workers = shared(
        f"sqlite:///{tmp_path / 'study.db'}",
        range(3),
        directions=["minimize"],
        pruner=optuna.pruners.HyperbandPruner(),
    )
    workers[0].optimize(lambda t: sum(t.suggest_int(n, 0, 1) for n in names), n_trials=2)
    known = set(designs(workers[0]))
    running = [study.ask() for study in workers * 2]
    for trial in running:
        trial.suggest_int(names[0], 0, 1)
    new = {tuple(trial.suggest_int(name, 0, 1) for name in names) for trial in running}
    assert len(new - known) == 6


def test_a_study_goes_on_after_ctrl_c_inside_the_search(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    study = new_study()
    study.optimize(bowls, n_trials=12)
    with monkeypatch.context() as patch:
        patch.setattr("paretrust._run.gate.Gate.reserve", interrupt)
        with pytest.raises(KeyboardInterrupt):
            study.optimize(bowls, n_trials=5)
    study.optimize(bowls, n_trials=35)
    assert study_gap(study) < 0.05


def bowl(trial):
    return sum((trial.suggest_float(name, -3, 4) - 1) ** 2 for name in "abc")


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("before", [0, 15])
@pytest.mark.parametrize("how", ["wrapper", "queue"])
def test_with_a_parameter_fixed_the_free_ones_are_optimized(how, before):
    study = new_study(["minimize"])
    study.optimize(bowl, n_trials=before)
    if how == "wrapper":
        study.sampler = optuna.samplers.PartialFixedSampler({"b": 3.0}, study.sampler)
    for _ in range(25 * (how == "queue")):
        study.enqueue_trial({"b": 3.0})
    study.optimize(bowl, n_trials=25)
    trials = study.trials[before:]
    assert {trial.params["b"] for trial in trials} == {3.0}
    assert len(set(designs(study)[before:])) == 25
    assert min(trial.value for trial in trials) == pytest.approx(4, abs=0.01)


def test_a_queued_sweep_of_one_parameter_varies_the_others():
    study = new_study(["minimize"])
    for value in np.linspace(-3, 4, 10).tolist():
        study.enqueue_trial({"b": value})
    study.optimize(bowl, n_trials=10)
    # The search often tries a bound, so one parameter alone may repeat. The pair must not.
    assert len({(trial.params["a"], trial.params["c"]) for trial in study.trials}) == 10


@pytest.mark.filterwarnings("ignore:.*constraints_func")
@pytest.mark.parametrize("where", ["sampler", "fallback"])
def test_a_constraints_func_is_heeded(where):
    def limit(trial):
        return [6 - sum(trial.params.values())]

    settings = {"constraints_func": limit}
    if where == "fallback":
        settings = {"fallback": optuna.samplers.TPESampler(**settings)}
    study = optuna.create_study(sampler=ParetrustSampler(seed=0, **settings))
    study.optimize(bowl, n_trials=40)
    assert study.best_value == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("reloaded", [False, True])
def test_a_failed_trial_that_works_on_retry_is_used(reloaded):
    study, best = new_study(["minimize"]), dict.fromkeys("abc", 1.0)
    study.optimize(bowl, n_trials=3)
    study.enqueue_trial(best)
    study.optimize(lambda trial: bowl(trial) + 1 / 0, n_trials=2, catch=ZeroDivisionError)
    study.enqueue_trial(best)
    study.optimize(bowl, n_trials=1)
    study = pickle.loads(pickle.dumps(study)) if reloaded else study
    study.optimize(bowl, n_trials=1)
    assert study.sampler._searches[-1]._search.result().fun.tolist() == [[0.0]]
