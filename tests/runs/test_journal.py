import errno
import json
import os
import threading
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runs_support import SOLVERS, both_solvers, designs, limited, raising_on, same_history, valley
from scipy.optimize import LinearConstraint, NonlinearConstraint

import paretrust as pt
from support import BOX, START, Recorder, spheres

SAMPLE = Path(__file__).parent / "data" / "version-1.jsonl"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


@both_solvers
def test_run_that_is_stopped_twice_has_the_unbroken_history(solve, path):
    whole = solve(valley, max_evals=40)
    for call in (8, 14):
        with pytest.raises(KeyboardInterrupt):
            solve(raising_on(call, KeyboardInterrupt), max_evals=40, journal=path)
    recorder = Recorder(valley)
    resumed = solve(recorder, max_evals=40, journal=path)
    assert recorder.calls == 40 - 7 - 13
    assert same_history(resumed.history, whole.history)
    assert (resumed.nfev, resumed.nit, resumed.message) == (40, whole.nit, whole.message)
    assert same_history(pt.load(path).history, whole.history)


@both_solvers
def test_larger_budget_continues_and_smaller_one_evaluates_nothing(solve, path):
    recorder = Recorder(valley)
    for budget in (1, 2, 5, 17, 17, 30):
        result = solve(recorder, max_evals=budget, journal=path)
        assert recorder.calls == result.nfev == budget
    assert same_history(result.history, solve(valley, max_evals=30).history)
    assert len(path.read_bytes().splitlines()) == 31
    assert solve(recorder, max_evals=5, journal=path).nfev == recorder.calls == 30


@both_solvers
def test_each_result_is_on_disk_before_the_next_call(solve, path):
    stored = []

    def objective(x):
        stored.append(len(pt.load(path).history))
        return valley(x)

    solve(objective, max_evals=12, journal=path)
    assert stored == list(range(12))


@both_solvers
def test_failures_signs_constraints_and_cheap_values_survive(solve, path):
    def simulate(x):
        if tuple(x) == START:
            raise OSError("no licence: ü\udcff\n")
        return (np.inf, 1.0, np.nan) if x[1] > 1.2 else (-valley(x)[0], valley(x)[1], -1.9 - x[0])

    def run(budget, **extra):
        objectives = [
            pt.Cheap(lambda x: x[0] ** 2, names="mass"),
            pt.Expensive(simulate, maximize=(True, False), constraints=1),
        ]
        limit = NonlinearConstraint(lambda x: x @ x, -np.inf, 7)
        return solve(objectives, max_evals=budget, on_error="skip", constraints=limit, **extra)

    for budget in (1, 9, 25):
        resumed = run(budget, journal=path)
    assert resumed.history.messages[0] == "OSError: no licence: ü\udcff\n"
    assert same_history(resumed.history, run(25).history)
    loaded = pt.load(path)
    assert same_history(loaded.history, resumed.history)
    assert loaded.history.maximize == (False, True, False)
    assert loaded.history.constraints.shape == (25, 2)


@both_solvers
def test_failures_before_the_number_of_objectives_is_known_are_resumed(solve, path):
    def objective(x):
        return None if np.abs(x - START).max() < 0.07 else valley(x)

    for budget in (1, 2, 20, 24):
        resumed = solve(objective, max_evals=budget, journal=path)
    assert same_history(resumed.history, solve(objective, max_evals=24).history)
    assert same_history(pt.load(path).history, resumed.history)


@both_solvers
def test_functions_of_several_sizes_are_resumed(solve, path):
    objectives = [lambda x: x[0], valley]
    solve(objectives, max_evals=6, journal=path)
    resumed = solve(objectives, max_evals=12, journal=path)
    assert same_history(resumed.history, solve(objectives, max_evals=12).history)


@both_solvers
def test_objective_that_holds_a_lock_is_journaled(solve, path):
    recorder = Recorder(valley)
    recorder.lock = threading.Lock()
    assert solve(recorder, max_evals=5, journal=path).nfev == pt.load(path).nfev == 5


@pytest.mark.parametrize(
    ("first", "second", "change"),
    [
        ("pareto_front", "pareto_front", {"seed": 5}),
        ("minimize", "minimize", {"options": pt.Options.paper()}),
        ("minimize", "minimize", {"x0": (0.3, 1.0)}),
        ("minimize", "pareto_front", {}),
        ("pareto_front", "minimize", {}),
    ],
)
def test_run_that_cannot_replay_uses_all_as_data_and_resumes_exactly(first, second, change, path):
    old = SOLVERS[first](valley, max_evals=15, journal=path)
    twin = path.with_name("twin")
    twin.write_bytes(path.read_bytes())
    recorder = Recorder(valley)
    for budget in (15, 20, 30):
        new = SOLVERS[second](recorder, max_evals=budget, journal=path, **change)
    assert recorder.calls == new.nfev - 15 > 0
    assert np.array_equal(new.history.x[:15], old.history.x)
    assert not designs(recorder.points) & designs(old.history.x)
    unbroken = SOLVERS[second](valley, max_evals=30, journal=twin, **change)
    assert "earlier data" in unbroken.message
    assert same_history(new.history, unbroken.history)
    assert same_history(pt.load(path).history, new.history)


@both_solvers
def test_journal_keeps_initial_data(solve, path):
    x = np.random.default_rng(0).uniform(-2, 2, (7, 2))
    data = x, [valley(row) for row in x]
    solve(valley, max_evals=6, journal=path, initial_data=data)
    solve(valley, max_evals=12, journal=path, initial_data=data)
    resumed = solve(valley, max_evals=18, journal=path)
    assert same_history(resumed.history, solve(valley, max_evals=18, initial_data=data).history)
    assert (pt.load(path).nfev, len(pt.load(path).history)) == (18, 25)
    more = solve(valley, max_evals=22, journal=path, initial_data=([0.1, 0.2], (3.0, 4.0)))
    assert same_history(solve(valley, max_evals=22, journal=path).history, more.history)
    assert len(more.history) == 30


@both_solvers
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bounds": [(-2, 2), (-2, 3)]}, r'bounds of "x1" are \[-2.0, 2.0\] there'),
        ({"bounds": [(-2, 2)] * 3, "x0": (0, 0, 0)}, "number of variables is 2 there, and 3"),
        ({"bounds": {"a": (-2, 2), "b": (-2, 2)}}, "name 'x0' there, and 'a'"),
        ({"constraints": LinearConstraint([[1, 1]], ub=3)}, "linear constraints differ"),
        ({"objectives": pt.Expensive(valley, maximize=True)}, "maximize = False there"),
        ({"objectives": pt.Expensive(valley, names=["a", "b"])}, "name 'f0' there"),
        ({"objectives": [valley, valley, valley]}, "objectives is 2 there, and 3"),
        ({"objectives": pt.Expensive(limited, constraints=1)}, "constraints is 0 there, and 1"),
        ({"objectives": [lambda x: valley(x)[0], pt.Cheap(sum)]}, "other values"),
        ({"objectives": limited}, "returned 3 values.*journal.*holds 2"),
    ],
)
def test_journal_of_another_problem_is_refused_and_untouched(solve, change, words, path):
    solve(valley, max_evals=6, journal=path)
    before = path.read_bytes() + b'{"index":7,"ty'
    path.write_bytes(before)
    with pytest.raises(ValueError, match=words):
        solve(**{"objectives": valley, **change}, journal=path)
    assert path.read_bytes() == before
    assert solve(valley, max_evals=7, journal=path).nfev == 7


@pytest.mark.parametrize("content", [b"my thesis", b"x0,x1\n1,2\n", b'{"a": 1}\n', b"\0" * 99])
def test_other_file_is_not_overwritten(content, path):
    path.write_bytes(content)
    with pytest.raises(ValueError, match="another kind of file"):
        SOLVERS["minimize"](spheres, journal=path)
    assert path.read_bytes() == content


@both_solvers
@pytest.mark.usefixtures("timeless")
def test_journal_cut_at_every_byte_of_its_last_record_is_resumed(solve, path):
    solve(valley, max_evals=3, journal=path)
    three = path.read_bytes()
    solve(valley, max_evals=5, journal=path)
    five = path.read_bytes()
    for size in range(three.rindex(b"\n", 0, -1) + 1, len(three) + 1):
        path.write_bytes(three[:size])
        recorder = Recorder(valley)
        solve(recorder, max_evals=4, journal=path)
        solve(recorder, max_evals=5, journal=path)
        assert recorder.calls == (2 if size >= len(three) - 1 else 3)
        assert path.read_bytes() == five


@pytest.mark.usefixtures("timeless")
def test_journal_cut_within_its_header_starts_afresh(path):
    SOLVERS["minimize"](valley, max_evals=2, journal=path)
    whole = path.read_bytes()
    for size in range(0, whole.index(b"\n") + 1, 7):
        path.write_bytes(whole[:size])
        SOLVERS["minimize"](valley, max_evals=2, journal=path)
        assert path.read_bytes() == whole


@pytest.mark.parametrize("line", [2, 4, 9])
def test_damage_is_reported_with_its_line_and_the_rest_can_be_saved(line, path):
    whole = SOLVERS["minimize"](valley, max_evals=8, journal=path).history
    lines = path.read_bytes().splitlines(keepends=True)
    lines[line - 1] = lines[line - 1].replace(b'"x":[', b'"x":[1')
    path.write_bytes(b"".join(lines))
    with pytest.raises(ValueError, match=f"line {line}: its checksum"):
        SOLVERS["minimize"](valley, journal=path)
    assert path.read_bytes() == b"".join(lines)
    saved = pt.load(path, skip_damaged=True)
    assert f"[{line}]" in saved.message
    assert np.array_equal(saved.history.fun, np.delete(whole.fun, line - 2, axis=0))


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    path = tmp_path_factory.mktemp("damage") / "run.jsonl"
    history = SOLVERS["pareto_front"](valley, max_evals=8, journal=path).history
    return path, path.read_bytes(), history


@settings(max_examples=400)
@given(data=st.data())
def test_any_damage_gives_right_data_or_a_clear_error(intact, data):
    path, content, history = intact
    lines = content.splitlines(keepends=True)
    if data.draw(st.booleans()):
        start = data.draw(st.integers(0, len(content)))
        length = data.draw(st.sampled_from([0, 1, 2, 30, 400, 9999]))
        filler = st.binary(max_size=4) | st.sampled_from([b"\n", b"7", b"\0" * 50, lines[3]])
        damaged = content[:start] + data.draw(filler) + content[start + length :]
    else:
        damaged = b"".join(lines[:2] + data.draw(st.lists(st.sampled_from(lines), max_size=9)))
    path.write_bytes(damaged)
    try:
        loaded = pt.load(path).history
    except ValueError as error:
        assert "line" in str(error)  # noqa: PT017
        return
    assert len(loaded) >= len([line for line in damaged.split(b"\n") if line.strip()]) - 2
    assert np.array_equal(loaded.x, history.x[: len(loaded)])
    assert loaded.fun.tolist() == history.fun[: len(loaded)].tolist()


def test_windows_line_ends_and_a_byte_order_mark_are_harmless(path):
    SOLVERS["minimize"](valley, max_evals=4, journal=path)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n") + b"\r\n")
    resumed = SOLVERS["minimize"](valley, max_evals=8, journal=path)
    assert same_history(pt.load(path).history, resumed.history)


@both_solvers
def test_second_run_in_this_process_is_refused(solve, path):
    with pytest.raises(RuntimeError, match="in use"):
        solve(lambda x: solve(spheres, journal=path), journal=path)


@both_solvers
def test_full_disk_stops_the_run_with_all_its_results(solve, path, monkeypatch):
    write, recorder = os.write, Recorder(valley)

    def until_full(descriptor, data):
        if recorder.calls < 5:
            return write(descriptor, data)
        write(descriptor, data[:20])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "write", until_full)
        with pytest.raises(OSError, match=r"No space left.*journal") as caught:
            solve(recorder, max_evals=9, journal=path)
    partial = caught.value.partial_result
    assert (caught.value.errno, partial.nfev, pt.load(path).nfev) == (errno.ENOSPC, 5, 4)
    (note,) = caught.value.__notes__
    assert all(
        repr(v) in note for v in [*partial.history.x[4].tolist(), *valley(recorder.points[4])]
    )
    resumed = solve(recorder, max_evals=9, journal=path, initial_data=partial)
    assert len(designs(recorder.points)) == recorder.calls == len(resumed.history)


def test_callback_sees_only_new_iterations(path):
    seen = []
    for budget in (15, 30):
        SOLVERS["pareto_front"](valley, max_evals=budget, journal=path, callback=seen.append)
    counts = [state.nit for state in seen]
    assert counts == sorted(counts)
    assert len(counts) <= counts[-1] + 1


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2))
def test_floats_round_trip_exactly(tmp_path_factory, values):
    path = tmp_path_factory.mktemp("floats") / "run.jsonl"
    with pt.FrontSearch(2, bounds=BOX, journal=path) as search:
        search.tell([0.1, 1 / 3], values)
    assert pt.load(path).history.fun.tobytes() == np.array(values).tobytes()


def test_lines_are_strict_json_with_the_documented_checksum(path):
    pt.minimize(lambda x: (np.nan, -np.inf, 1.0), [0.0], max_evals=2, journal=path)
    for line in path.read_bytes().splitlines():
        record = json.loads(line, parse_constant=pytest.fail)
        assert int(record["crc"], 16) == zlib.crc32(line[: line.rindex(b',"crc"')])
    assert record["fun"] == ["nan", "-inf", 1.0]


def test_newer_format_asks_for_an_upgrade(path):
    path.write_bytes(SAMPLE.read_bytes().replace(b'"version":1', b'"version":4'))
    with pytest.raises(ValueError, match=r"version 4.*Upgrade"):
        pt.load(path)


def test_sample_of_version_1_opens_and_resumes(path):
    """The sample is never written again: every later release must pass this test."""
    front = pt.load(SAMPLE)
    history = front.history
    assert history.variable_names == ("width", "höhe")
    assert history.objective_names == ("mass", "stiffness")
    assert history.maximize == (False, True)
    assert history.x.tolist() == [[1.0, 2.0], [0.1, 0.3], [2.0, 1.0], [3.0, 0.5]]
    assert np.array_equal(
        np.hstack([history.fun, history.constraints]),
        [[np.nan] * 3, [1 / 3, 2.0, -1.0], [1e-300, 5.0, 0.25], [np.inf, 1.0, -2.0]],
        equal_nan=True,
    )
    assert history.failed.tolist() == [True, False, False, True]
    assert (front.nfev, front.x.tolist()) == (2, [[0.1, 0.3]])
    path.write_bytes(SAMPLE.read_bytes())
    told = pt.Expensive(None, names=["mass", "stiffness"], maximize=[False, True], constraints=1)
    with pt.FrontSearch(
        told,
        bounds={"width": (0, 4), "höhe": (0, 4)},
        constraints=LinearConstraint([[1, 1]], ub=7),
        journal=path,
    ) as search:
        assert search.pending.tolist() == [[1.5, 1.5]]
        assert same_history(search.result().history, history)
