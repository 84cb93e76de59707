import numpy as np
import pytest
from results_support import front_from

from paretrust._analysis.summary import Summary


def test_a_noisy_front_is_summed_up_by_its_estimates(tmp_path):
    x = np.linspace(0, 1, 30)[:, None]
    noise = 0.05 * np.random.default_rng(0).standard_normal((30, 2))
    front = front_from(x, np.c_[x, 1 - x] + noise, noise=0.05)
    assert Summary.of(front).facts()["objectives"]["f0"]["best"] == front.estimate[:, 0].min()
    front.report(tmp_path / "noisy.html")
    assert repr(float(front.error[0, 0])) in (tmp_path / "noisy.html").read_text("utf-8")


@pytest.mark.parametrize(("last", "gain"), [([0.5, 0.5], 0.25 / 0.46), ([2.0, 2.0], 0.0)])
def test_the_late_gain_is_the_share_of_the_hypervolume_that_the_last_quarter_added(last, gain):
    front = front_from(np.linspace(0, 1, 4)[:, None], [[0, 1], [1, 0], [3, 3], last])
    summary = Summary.of(front)
    assert summary.late_gain == pytest.approx(gain)
    assert ("still improving" in summary.progress()[0]) == (gain > 0)
