"""The compiled receivers against the plain module, on the same samples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfpipe.receivers.centralised.receiver import CentralisedReceiver
from cfpipe.receivers.kernels import lanes
from cfpipe.receivers.local.receiver import SampledLocalReceiver
from cfpipe.receivers.samples import SCORING
from tests.cases import scoring
from tests.receivers.test_monte_carlo import FADINGS, sparse_case

OPTIONS = [{"realizations": 21}, {"realizations": 21, "lsfd": False}, {"realizations": 21, "adc_bits": 2}]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("fading", FADINGS)
@pytest.mark.parametrize("name", ["l_mmse", "lp_mmse", "lp_rzf"])
def test_local_mmse_equals_its_plain_combiner(name, fading, options):
    (drop, allocation), receiver = sparse_case(fading), scoring(name, options).receiver
    q = allocation.data_power
    fast, plain = receiver.responder(drop, allocation)(q), SampledLocalReceiver.responder(receiver, drop, allocation)(q)
    assert_allclose(fast.nats, plain.nats, rtol=1e-9)
    assert_allclose(fast.share(), plain.share(), rtol=1e-8, atol=1e-14)
    fast, plain = (kind.moments(receiver, drop, allocation, SCORING) for kind in (type(receiver), SampledLocalReceiver))
    for ours, theirs in zip(fast, plain, strict=True):
        assert_allclose(ours, theirs, rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("fading", FADINGS)
@pytest.mark.parametrize("name", ["mmse", "p_mmse", "p_rzf"])
def test_centralised_mmse_equals_its_plain_combiner(name, fading, options):
    (drop, allocation), receiver = sparse_case(fading), scoring(name, options).receiver
    kinds, samples = (type(receiver), CentralisedReceiver), receiver.samples(drop, allocation, SCORING)
    fast, plain = (kind.responder(receiver, drop, allocation)(allocation.data_power) for kind in kinds)
    assert_allclose(fast.nats, plain.nats, rtol=1e-9)
    assert_allclose(fast.share(), plain.share(), rtol=1e-8, atol=1e-14)
    # A user's combiner may have any scale, so the precoders are brought to the same powers.
    norms = [kind.norms(receiver, samples) for kind in kinds]
    assert_allclose(*(each / each.sum(axis=0) for each in norms), rtol=1e-8)
    uneven = np.random.default_rng(0).random((drop.M, drop.K))
    fast, plain = (
        k.beams(receiver, samples, uneven / np.sqrt(n.sum(axis=0))) for k, n in zip(kinds, norms, strict=True)
    )
    assert_allclose(fast.signal, plain.signal, rtol=1e-9)
    assert_allclose(fast.spread, plain.spread, rtol=1e-8)


def test_the_compiled_solver_takes_a_matrix_below_the_identity():
    matrix, vector = (lanes.to_lanes(np.full((1, 1, 1), value + 0j)) for value in (0.25, 1))
    lanes.factor(matrix, 0.1)
    lanes.solve(matrix, vector)
    assert lanes.from_lanes(vector)[0].item() == 4
