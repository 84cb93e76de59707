"""Every name, argument, command and flag that was ever released is still there.

`released.txt` lists them. At a release, run this file as a script to write that listing anew.
"""

import argparse
import dataclasses
import enum
import importlib
import inspect
import json
from pathlib import Path
from unittest import mock

import pytest

LISTING = Path(__file__).with_name("released.txt")
MODULES = ["", ".plot", ".problems"] + [
    f".integrations.{host}" for host in ("gest", "openmdao", "optuna", "scipy")
]


def parameters(function):
    """Such as `x0`, `seed=0` and `**options`. Those after a `*` are keywords only."""
    listed = []
    for p in inspect.signature(function).parameters.values():
        if p.name == "self" or p.name.startswith("_"):
            continue
        if p.kind is p.KEYWORD_ONLY and not any(entry.startswith("*") for entry in listed):
            listed.append("*")
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        default = "" if p.default is p.empty else f"={p.default!r}"
        listed.append(stars + p.name + "/" * (p.kind is p.POSITIONAL_ONLY) + default)
    return listed


def members(name, value):
    """Each public name with its parameters, or with None if it is not called."""
    if isinstance(value, enum.EnumMeta):
        yield from ((f"{name}.{key} = {m.value!r}", None) for key, m in value.__members__.items())
        return
    yield name, parameters(value) if callable(value) else None
    if inspect.isclass(value):
        ours = [base for base in value.__mro__ if base.__module__.startswith("paretrust")]
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        for key in sorted({key for base in ours for key in vars(base)} | {f.name for f in fields}):
            member = getattr(value, key, None)
            special = key in ("__call__", "__len__", "__iter__", "__getitem__", "__enter__")
            if special or not key.startswith("_"):
                yield f"{name}.{key}", parameters(member) if callable(member) else None


def commands(name, parser):
    """Flags are listed as keywords, with `:0` if they take no value."""
    places, flags = [], []
    for action in parser._actions:
        optional = "" if action.required else "="
        if isinstance(action, argparse._SubParsersAction):
            for command, sub in action.choices.items():
                yield from commands(f"{name} {command}", sub)
        elif action.option_strings:
            flags += [f + ":0" * (action.nargs == 0) + optional for f in action.option_strings]
        else:
            places.append(f"argument{len(places) + 1}{optional}")
    yield name, [*places, "*", *flags]


def surface():
    from paretrust._cli.main import main

    found = {}
    for suffix in MODULES:
        module = importlib.import_module(f"paretrust{suffix}")
        for name in module.__all__:
            found.update(members(f"{module.__name__}.{name}", getattr(module, name)))
    stop = mock.patch.object(
        argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
    )
    with stop as parse, pytest.raises(SystemExit):
        main(["--help"])
    return found | dict(commands("$ paretrust", parse.call_args.args[0]))


def accepts(new, old):
    """Whether every call that fitted the parameters `old` means the same to `new`."""
    if old is None or new is None:
        return old is new
    as_old = [p if p in old else p.partition("=")[0] for p in new]  # It may have gained a default.
    positional = next((old[:i] for i, p in enumerate(old) if p.startswith("*")), old)
    return (
        as_old[: len(positional)] == positional
        and set(old) - {"*"} <= set(as_old)
        and all(p in old or "=" in p or p.startswith("*") for p in new)
    )


def test_all_that_was_released_is_still_there():
    lines = (line.split("\t") for line in LISTING.read_text("utf-8").splitlines())
    released, today = {name: json.loads(listed) for name, listed in lines}, surface()
    assert {"paretrust.Front.knee", "paretrust.Result.x", "$ paretrust run"} <= released.keys()
    assert released.keys() - today.keys() == set()
    changed = {n: (old, today[n]) for n, old in released.items() if not accepts(today[n], old)}
    assert changed == {}


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (lambda a, b=1, *, new=0, c=2: 0, True),
        (lambda a=0, b=1, c=2: 0, True),
        (lambda a, b=1: 0, False),
        (lambda a, b=5, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, /, b=1, *, c=2: 0, False),
        (lambda a, new=0, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, new: 0, False),
    ],
)
def test_a_change_that_breaks_a_call_is_noticed(new, accepted):
    assert accepts(parameters(new), parameters(lambda a, b=1, *, c=2: 0)) == accepted


if __name__ == "__main__":
    lines = (f"{name}\t{json.dumps(listed)}\n" for name, listed in surface().items())
    LISTING.write_text("".join(lines), "utf-8")
