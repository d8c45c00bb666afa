import numba
import numpy as np
import pytest

from cfpipe.receivers.kernels.lanes import to_lanes
from cfpipe.support.jit import compiled, lean_helper


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_an_empty_cache_file_is_made_anew(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    function = to_lanes.py_func

    def fresh_kernel():
        monkeypatch.setattr(function, "__qualname__", "to_lanes")
        kernel = compiled(function)
        assert kernel(np.full((1, 1, 1), 1 + 2j)).sum() == 3
        return kernel

    fresh_kernel()
    (path,) = tmp_path.rglob(f"*{suffix}")
    path.write_bytes(b"")
    assert not fresh_kernel().stats.cache_hits
    assert fresh_kernel().stats.cache_hits


def test_a_lean_helper_counts_no_references():
    """It rests on an option that Numba does not document. If that is ignored, the kernels are merely slower."""
    allocating = lean_helper(lambda: np.zeros(1)[0])
    with pytest.raises(numba.NumbaError, match="NRT"):
        numba.njit(lambda: allocating())()
