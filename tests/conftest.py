import os
import shutil
import signal

import pytest
from hypothesis import HealthCheck, settings

from paretrust import _native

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
