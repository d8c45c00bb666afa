import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cfpipe.scenarios import propagation
from cfpipe.scenarios.components import Links
from cfpipe.scenarios.fading import channel_snapshot, covariance
from cfpipe.scenarios.geometry import distances_m
from cfpipe.scenarios.scattering import local_scattering
from tests.cases import PUBLISHED, random_case, scenario


def median_gain_db(model, distance):
    return model.gain_db(Links(None, None, distance, (model.ap_height_m, model.user_height_m), 0, 0), 0 * distance)


def test_three_slope_equals_published_code():
    case = PUBLISHED["three_slope"]
    distance = np.array(case["distance_m"], float)
    assert_allclose(median_gain_db(scenario(), distance), case["gain_db"], atol=1e-4, rtol=0)


def test_constants():
    assert propagation.hata_constant_db(1900, 15, 1.65) == pytest.approx(140.7151, abs=1e-4)
    assert 10 * math.log10(scenario().noise_mw) == pytest.approx(-91.96, abs=0.005)


def test_book_path_loss_includes_the_height():
    gain_db = median_gain_db(scenario("book"), np.array([0, math.sqrt(100**2 - 10**2)]))
    assert_allclose(gain_db, [-30.5 - 36.7, -30.5 - 2 * 36.7])


def test_distances_wrap_around():
    assert_allclose(distances_m(np.array([[10.0, 10]]), np.array([[480.0, 470], [40, 50]]), 500), [[50, 50]])


def test_gain_is_the_snr_at_full_power_and_shadowing_starts_beyond_d1():
    paper = scenario(M=200, K=100)
    drop = paper.drop(0, 0)
    distance = distances_m(drop.ap_positions_m, drop.user_positions_m, 500)
    shadowing = 10 * np.log10(drop.gain) - 20 - 91.9649 - median_gain_db(paper, distance)
    assert abs(shadowing[distance <= 50]).max() < 1e-3
    assert shadowing[distance > 50].std() == pytest.approx(8, abs=0.15)


@pytest.mark.parametrize("name", ["paper", "ngo2017", "book"])
def test_shadowing_has_its_stated_covariance(name):
    aps, users = np.array([[0.0, 0], [100, 0]]), np.array([[0.0, 0], [9, 0], [950, 0]])
    between_users = np.array([[0, 9, 50], [9, 0, 59], [50, 59, 0]])
    expected = {
        "paper": np.eye(6),
        "ngo2017": (np.kron([[1, 0.5], [0.5, 1]], np.ones((3, 3))) + np.tile(2 ** (-between_users / 100), (2, 2))) / 2,
        "book": np.kron(np.eye(2), 2 ** (-between_users / 9)),
    }[name]
    rng, model = np.random.default_rng(0), scenario(name)
    draws = [model.unit_shadowing(rng, aps, users).ravel() for _ in range(8_000)]
    assert_allclose(np.cov(np.transpose(draws)), expected, atol=0.06)


def test_an_indefinite_correlation_still_gives_unit_variance():
    positions = np.random.default_rng(0).random((60, 2)) * 100
    assert np.linalg.eigvalsh(2 ** (-distances_m(positions, positions, 100) / 200)).min() < -0.01
    draws = propagation.correlated_normals(np.random.default_rng(1), positions, 100, 200, 40_000)
    assert_allclose(draws.var(axis=0), 1, atol=0.035)


@pytest.mark.parametrize("name", ["paper", "ngo2017", "book"])
def test_gains_depend_on_the_seed_and_index_but_not_on_antennas_pilots_or_fading(name):
    gain = scenario(name).drop(3, 7).gain
    assert_array_equal(scenario(name, L=2, tau_p=3, fading="local_scattering").drop(3, 7).gain, gain)
    assert (scenario(name).drop(3, 8).gain != gain).mean() > 0.99
    assert (scenario(name).drop(4, 7).gain != gain).mean() > 0.99


@pytest.mark.parametrize("case", PUBLISHED["local_scattering"])
def test_local_scattering_equals_the_books_code(case):
    angles = np.radians([case[f"{key}_deg"] for key in ("azimuth", "elevation", "azimuth_spread", "elevation_spread")])
    expected = np.array(case["first_row_real"]) + 1j * np.array(case["first_row_imag"])
    assert_allclose(local_scattering(case["L"], *angles)[0], expected, atol=1e-6)


@pytest.mark.parametrize(("L", "spread"), [(2, 0.0), (32, 0.0), (32, 0.05), (8, 0.6)])
def test_local_scattering_equals_quadrature(L, spread):
    nodes = np.linspace(-8, 8, 601)
    weights = np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()
    phase = np.pi * np.sin(-2.0 + spread * nodes)[:, None] * np.cos(0.3 + spread * nodes)
    expected = [weights @ np.exp(1j * lag * phase) @ weights for lag in range(L)]
    assert_allclose(local_scattering(L, np.array(-2.0), np.array(0.3), spread, spread)[0], expected, atol=1e-9)


def test_angles_are_seen_from_the_nearest_copy_of_the_ap():
    drop = scenario("book", M=6, K=5, azimuth_spread_deg=0, elevation_spread_deg=0).drop(0, 0)
    offset = (drop.user_positions_m - drop.ap_positions_m[:, None] + 500) % 1000 - 500
    along_array = offset[..., 1] / np.sqrt((offset**2).sum(axis=-1) + 10**2)
    assert_allclose(drop.correlation[..., 0, 1], np.exp(1j * np.pi * along_array), atol=1e-9)


def test_a_snapshot_has_the_drops_covariance():
    drop, _ = random_case(0, M=1, K=1, L=3, correlated=True)
    rng = np.random.default_rng(0)
    draws = np.array([channel_snapshot(drop, rng)[0, 0] for _ in range(6_000)])
    assert_allclose(np.cov(draws.T), covariance(drop)[0, 0], atol=0.05 * drop.gain[0, 0])
