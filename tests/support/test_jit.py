import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from cfpipe.receivers.kernels.lanes import to_lanes
from cfpipe.support.jit import compiled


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


def test_of_two_processes_one_compiles_and_the_other_waits_for_its_cache(tmp_path):
    script = """
import os, pathlib, sys, time
import numpy as np
from cfpipe.methods.kernels.estimation_error import balance_errors
from numba.core.registry import cpu_target
cpu_target.target_context.refresh()
folder = pathlib.Path(sys.argv[1])
(folder / f"{os.getpid()}.ready").touch()
while len(list(folder.glob("*.ready"))) < 2:
    time.sleep(0.001)
balance_errors(np.ones((1, 1, 1)), 0.1)
print(len(balance_errors.stats.cache_hits))
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", script, str(tmp_path)]
    both = [subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) for _ in range(2)]
    assert sorted(int(each.communicate(timeout=120)[0]) for each in both) == [0, 1]
