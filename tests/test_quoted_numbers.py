"""The check that CI runs on the docs must be able to fail."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / ".ci" / "quoted_numbers.py"
ROW = "| holds | 0.816 |\n"


@pytest.mark.parametrize("place", ["README.md", "results/part/table.md"])
@pytest.mark.parametrize(("old", "new", "status"), [("0.816", "0.817", 0), ("0.816", "0.820", 1), ("holds", "open", 1)])
def test_a_changed_number_or_verdict_is_noticed(here, place, old, new, status):
    for folder in ("results", "fresh"):
        Path(folder, "part").mkdir(parents=True)
        Path(folder, "part", "table.md").write_text(ROW)
    Path("README.md").write_text(f"<!-- results/part/table.md -->\n{ROW}<!-- end -->\n")
    Path(place).write_text(Path(place).read_text().replace(old, new))
    assert subprocess.run([sys.executable, SCRIPT, "check", "fresh"], capture_output=True).returncode == status
