import os
import platform
import subprocess
import sys

import numpy as np
import pytest

import paretrust as pt
from paretrust import _native


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code],
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        timeout=100,
    )


def test_each_core_reports_its_own_instructions(core):
    assert ("AVX" in core.build_info()["simd"]) == core.__name__.endswith("avx2")


@pytest.mark.skipif(sys.platform != "linux" or platform.machine() != "x86_64", reason="x86 Linux")
def test_the_choice_follows_the_processor():
    with open("/proc/cpuinfo") as file:
        flags = set(file.read().split())
    assert (_native.available_cores()[0] == "avx2") == ({"avx2", "fma"} <= flags)


def test_environment_chooses_the_baseline_core():
    code = (
        "import paretrust as pt; r = pt.minimize(lambda x: (x[0] - 1) ** 2, [0.0]);"
        "print(pt.build_info()['core'], r.success)"
    )
    assert python(code, PARETRUST_CORE="baseline").stdout.split() == ["baseline", "True"]
    assert "PARETRUST_CORE = 'fast'" in python(code, PARETRUST_CORE="fast").stderr
    assert pt.build_info()["core"] in _native.available_cores()


def test_import_loads_no_heavy_library():
    heavy = "{'matplotlib', 'pandas', 'jax', 'pymoo', 'optuna', 'dask', 'distributed', 'torch'}"
    assert python(f"import sys, paretrust; print({heavy} & set(sys.modules))").stdout == "set()\n"


def test_threads_change_no_bit(core, monkeypatch):
    points = np.random.default_rng(0).random((500, 300))
    results = []
    for threads in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        model = core.RbfModel("cubic", 1.0, points[0], 1.0, points[1:301])
        assert len(model.add_points(points[301:], 500, 1e-7, True)) == 199
        model.fit(np.sin(points[:, :2]))
        results.append((core.kernel_matrix("cubic", points), model.jacobian(points[0])))
    np.testing.assert_equal(*results)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_threads_survive_a_fork():
    code = """
import os, numpy as np
from paretrust._native import core
points = np.random.default_rng(0).random((500, 300))
before = core.kernel_matrix("cubic", points)
if os.fork() == 0:
    os._exit(0 if (core.kernel_matrix("cubic", points) == before).all() else 1)
print(os.wait()[1])
"""
    assert python(code, OMP_NUM_THREADS="2").stdout == "0\n"
