"""Drives a study at random, beside a plain model of it: a dict of run number to what is known."""

import copy
import shutil
import tempfile
from pathlib import Path

import numpy as np
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import paretrust as pt

BOUNDS = {"heat": (20, 90), "salt": pt.Choice(["NaCl", "KCl"]), "time": (0, 1)}
NAMES, BUDGET = ("p", "q"), 12

picks = st.integers(0, 99)
numbers = st.floats(-5, 5).map(lambda value: round(value, 2))
wholes = st.fixed_dictionaries({"p": numbers, "q": numbers})
results = wholes | st.dictionaries(st.sampled_from(NAMES), numbers, min_size=1) | st.just("failed")


class Study(RuleBasedStateMachine):
    @initialize(noise=st.sampled_from([None, "auto"]), typed=st.booleans(), point=st.booleans())
    def begin(self, noise, typed, point):
        self.folder = Path(tempfile.mkdtemp())
        self.path, self.noise = self.folder / "lab.jsonl", noise
        self.bounds = BOUNDS if typed else BOUNDS | {"salt": (0, 1)}
        self.kind = pt.PointSearch if point else pt.FrontSearch
        self.runs, self.given, self.undo = {}, 0, None
        self.reopen()

    def teardown(self):
        if hasattr(self, "search"):
            self.search.close()
            shutil.rmtree(self.folder)

    def having(self, condition):
        return [number for number, run in self.runs.items() if condition(run["values"])]

    def pending(self):
        return self.having(lambda values: values is None)

    def told(self):
        return self.having(lambda values: values is not None)

    def partial(self):
        return self.having(lambda values: isinstance(values, dict) and len(values) == 1)

    def before_one_record(self):
        self.undo = copy.deepcopy((self.runs, self.given)), self.path.read_bytes().rindex(b"\n") + 1

    @rule()
    def reopen(self):
        values = pt.Expensive(None, names=NAMES, noise=self.noise)
        settings = {"bounds": self.bounds, "max_evals": BUDGET, "journal": self.path}
        self.search = self.kind(values, x0=[50, 0, 0.5], **settings)
        assert "another seed" not in self.search.result().message

    @rule(count=st.integers(1, 3))
    def ask(self, count):
        self.undo = None
        for x in self.search.ask(count).tolist():
            assert self.noise or x not in [run["x"] for run in self.runs.values()]
            self.given += 1
            self.runs[self.given] = {"x": x, "values": None, "charged": True}

    @precondition(lambda self: self.pending())
    @rule(pick=picks, values=results, rounded=st.booleans(), twice=st.booleans())
    def tell(self, pick, values, rounded, twice):
        self.before_one_record()
        number = self.pending()[pick % len(self.pending())]
        run = self.runs[number]
        row = {"run": number, **({"p": np.nan} if values == "failed" else values)}
        if rounded:
            run["x"][0], run["x"][2] = row["heat"], row["time"] = (
                60.0,
                round(run["x"][2] / 2) + 0.25,
            )
        for _ in range(1 + twice):
            self.search.tell(row)
        run["values"] = values

    @precondition(lambda self: self.partial())
    @rule(pick=picks, value=numbers)
    def tell_late(self, pick, value):
        self.before_one_record()
        number = self.partial()[pick % len(self.partial())]
        late = {name: value for name in NAMES if name not in self.runs[number]["values"]}
        self.search.tell({"run": number, **late})
        self.runs[number]["values"] = self.runs[number]["values"] | late

    @precondition(lambda self: not self.pending())
    @rule(values=wholes)
    def tell_unasked(self, values):
        self.before_one_record()
        self.given += 1
        x = [21.2345 + self.given, 1.0, 0.12345]
        self.search.tell(x, values)
        self.runs[self.given] = {"x": x, "values": values, "charged": False}

    @precondition(lambda self: self.told())
    @rule(pick=picks, values=wholes | st.just("failed"))
    def correct(self, pick, values):
        self.before_one_record()
        number = self.told()[pick % len(self.told())]
        self.search.correct(number, None if values == "failed" else values)
        self.runs[number]["values"] = values

    @precondition(lambda self: self.runs)
    @rule(pick=picks)
    def cancel(self, pick):
        self.before_one_record()
        number = list(self.runs)[pick % len(self.runs)]
        self.search.cancel(number)
        del self.runs[number]

    @precondition(lambda self: self.undo)
    @rule(share=st.floats(0, 1))
    def die_within_the_last_write(self, share):
        self.search.close()
        (self.runs, self.given), size = self.undo
        data, self.undo = self.path.read_bytes(), None
        self.path.write_bytes(data[: size + int(share * (len(data) - size - 2))])
        self.reopen()

    @invariant()
    def agrees_with_the_model(self):
        expected = {}
        for number in self.told():
            x, values, _ = self.runs[number].values()
            fun = [None] * 2 if values == "failed" else [values.get(name) for name in NAMES]
            expected[number] = x, fun, values == "failed"
        for result in (self.search.result(), pt.load(self.path)):
            history = result.history
            fun = np.where(np.isnan(history.fun), None, history.fun).tolist()
            rows = zip(history.x.tolist(), fun, history.failed.tolist(), strict=True)
            assert dict(zip(history.runs.tolist(), rows, strict=True)) == expected
            assert result.nfev == sum(self.runs[number]["charged"] for number in self.told())
            assert result.nfev + len(self.pending()) <= BUDGET
        assert np.isfinite(result.fun).all()
        listed = dict(zip(self.search.sheet().run, self.search.pending.tolist(), strict=True))
        assert set(self.pending()) <= set(listed)
        assert all(self.runs[number]["x"] == x for number, x in listed.items())
        assert self.kind is pt.PointSearch or set(listed) == set(self.pending())


TestStudy = Study.TestCase
TestStudy.settings = settings(
    max_examples=20,
    stateful_step_count=30,
    deadline=None,
    derandomize=True,
    phases=[Phase.generate],  # Shrinking a study would take minutes.
)
