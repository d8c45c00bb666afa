import pytest

from cfpipe.config import memory


@pytest.mark.parametrize(("gigabytes", "remedy"), [(0.1, "Take a smaller network"), (8, "Set n_jobs=")])
def test_what_cannot_fit_is_refused_before_any_work(quick, here, monkeypatch, gigabytes, remedy):
    """The covariance matrices alone take 16 × M × K × L² bytes, which is 0.26 GB."""
    monkeypatch.setattr(memory, "machine_bytes", lambda: int(gigabytes * 1e9))
    large = ("scenario.M=1000", "scenario.K=1000", "scenario.L=4", "receiver=l_mmse", "n_jobs=64", "drops=64")
    assert remedy in quick(*large, status=2).stderr
    assert not list(here.iterdir())
