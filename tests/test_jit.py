import numba
import numpy as np
import pytest

from cfpipe.jit import compiled
from cfpipe.receivers.kernels.groups import row_dot


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_an_empty_cache_file_is_made_anew(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    function = row_dot.py_func

    def fresh_kernel():
        monkeypatch.setattr(function, "__qualname__", "row_dot")
        kernel = compiled(function)
        assert kernel(np.ones((1, 3)), 0, np.ones(3)) == 3
        return kernel

    fresh_kernel()
    (path,) = tmp_path.rglob(f"*{suffix}")
    path.write_bytes(b"")
    assert not fresh_kernel().stats.cache_hits
    assert fresh_kernel().stats.cache_hits
