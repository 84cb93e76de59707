import os
import shutil
import signal
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from paretrust import _native
from paretrust._run import call

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would the tests that send one.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", params=_native.available_cores())
def core(request):
    """Each build of the compiled core that this machine can run."""
    return _native.load_core(request.param)


@pytest.fixture(scope="session")
def installed():
    """Finds a program. A test skips without it, except in CI."""

    def find(name):
        if (path := shutil.which(name)) is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture
def timeless(monkeypatch):
    """Evaluations take no time, so that the journals of equal runs are equal byte for byte."""
    monkeypatch.setattr(call, "time", SimpleNamespace(perf_counter=float, time=float))
