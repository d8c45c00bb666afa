import itertools
import time
from pathlib import Path

import cfpipe
from cfpipe.support.stopwatch import stopwatch


def test_each_step_counts_once_though_it_runs_others(here, monkeypatch):
    Path("mine.py").write_text(
        "import cfpipe\ndef step(drop, allocation):\n    return cfpipe.allocate(drop, 'method=dcc')"
    )
    drop = next(cfpipe.drops())
    monkeypatch.setattr(time, "perf_counter", itertools.count().__next__)  # a tick per look at the clock
    with stopwatch() as laps:
        cfpipe.allocate(drop, "method=f_ppc", "association=mine.step")
    assert laps[:2] == [1, 3]  # the pilots; then the own step, inside which two others look at the clock
