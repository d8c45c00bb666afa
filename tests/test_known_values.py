"""Scenario `paper` against an independent NumPy implementation, which ran 1,500 drops (200 to 500 for Joint and LSFD).

With 300 drops, one standard deviation of the mean is 0.003 (K = 30) or 0.006 (K = 15), and twice that for
the 5th percentile. Four are allowed, which leaves room for the reference's own.
"""

import pytest

from cfpipe import simulate

KNOWN = {  # APs per user; then the 5th percentile, median and mean with 30 users, and with 15
    "method=f_ppc": (50, (0.210, 0.819, 0.820), (0.443, 1.204, 1.196)),
    "method=mse_ppc": (50, (0.234, 0.769, 0.780), (0.462, 1.173, 1.174)),
    "method=wsrm_ppc": (50, (0.193, 0.835, 0.829), (0.449, 1.214, 1.205)),
    "method=ccf_wsrm_ppc": (12, (0.084, 0.714, 0.722), (0.242, 1.059, 1.051)),
    "method=f_ppc association=strongest": (10, (0.199, 0.807, 0.807), (0.413, 1.177, 1.167)),
    "method=f_ppc receiver=mr_lsfd": (50, (0.381, 1.086, 1.087), (0.955, 1.781, 1.760)),
    "method=joint receiver=mr_lsfd method.rounds=2": (10, (0.972, 1.189, 1.184), (1.482, 1.806, 1.797)),
}


@pytest.mark.parametrize("K", [30, 15])
@pytest.mark.parametrize("setup", KNOWN)
def test_statistics_equal_the_independent_ones(here, setup, K):
    aps, *values = KNOWN[setup]
    (p5, median, mean), deviation = (values[0], 0.003) if K == 30 else (values[1], 0.006)
    table = simulate(*setup.split(), f"scenario.K={K}", "n_jobs=1")
    assert table.se.mean() == pytest.approx(mean, abs=4 * deviation)
    assert table.se.median() == pytest.approx(median, abs=4 * deviation)
    assert table.se.quantile(0.05) == pytest.approx(p5, abs=8 * deviation)
    assert table.serving_aps.mean() == pytest.approx(aps, abs=0.6)


@pytest.mark.parametrize(("receiver", "p5", "mean"), [("mr", 0.66, 0.995), ("mr_lsfd", 0.95, 1.17)])
def test_joint_reaches_its_levels_with_ten_aps_and_joint_plus_beats_it(here, receiver, p5, mean):
    joint, plus = (simulate(f"method={m}", f"receiver={receiver}", "n_jobs=1") for m in ("joint", "joint_plus"))
    assert plus.se.quantile(0.05) > joint.se.quantile(0.05) >= p5
    assert plus.se.mean() > joint.se.mean() >= mean
    assert max(joint.serving_aps.max(), plus.serving_aps.max()) <= 10
