"""Ways in which a method could look better or worse than it is."""

import dataclasses
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cfpipe

SMALL = ("scenario.M=6", "scenario.K=4", "scenario.tau_p=2", "scenario.L=2", "method=dcc", "n_jobs=1")


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("way", ["as given", "built anew", "in a thread"])
def test_a_step_never_sees_the_fading_that_scores_it(here, link, way):
    def peek(drop, allocation):
        if way == "built anew":
            drop = cfpipe.Drop(**dataclasses.asdict(drop))
        score = lambda: cfpipe.spectral_efficiency(drop, allocation, "mmse", link=link)  # noqa: E731
        seen = ThreadPoolExecutor().submit(score).result() if way == "in a thread" else score()
        return allocation.replace(metrics={"seen": seen})

    drop = next(cfpipe.drops(*SMALL))
    allocation = cfpipe.allocate(drop, *SMALL, "receiver=mmse", f"link={link}", data_power=peek)
    scored = cfpipe.spectral_efficiency(drop, allocation, "mmse", link=link)
    assert_allclose(allocation.metrics["seen"], scored, rtol=0.2)
    assert (np.abs(allocation.metrics["seen"] - scored) > 1e-6).all()
