import numpy as np
import pytest

from cfpipe import Allocation
from cfpipe.results import Results


def test_metrics_by_hand():
    results = Results.empty(range(2), M=2, K=2)
    results.record(0, Allocation([0, 1], [[1, 1], [1, 0]], [1, 0.5], [1, 1]), np.array([1.0, 3]), 0, 0)
    results.record(1, Allocation([0, 0], [[1, 1], [0, 0]], [1, 1], [0, 1], converged=False), np.array([4.0, 4]), 0, 0)
    assert results.metrics() == pytest.approx(
        {
            "se_mean": 3,
            "se_median": 3.5,
            "se_p5": 1.3,
            "se_p95": 4,
            "se_min": 1,
            "se_min_per_drop": 2.5,
            "se_sum": 6,
            "jain_index": (0.8 + 1) / 2,
            "aps_per_user": 1.25,
            "pilot_power_mean": 0.875,
            "data_power_mean": 0.75,
            "unconverged_drops": 1,
        }
    )
