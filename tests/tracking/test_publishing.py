import time
from pathlib import Path

STEP = """
from pathlib import Path


def step(drop, allocation):
    assert not Path("drawing").exists()
    return allocation
"""


def test_no_picture_is_drawn_while_this_process_times_a_method(quick, no_figures, monkeypatch):
    def draw(point):
        Path("drawing").touch()
        time.sleep(0.3)
        Path("drawing").unlink()

    Path("mine.py").write_text(STEP)
    monkeypatch.setattr("cfpipe.report.point_picture.ensure_cdf_picture", draw)
    assert "failed" not in quick("method=f_ppc", "data_power=full,mine.step", "scenario.K=4").stderr
