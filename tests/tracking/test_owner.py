"""Studies of one name in one database."""

import shutil
from pathlib import Path

import pytest

from tests.tracking.stores import TINY, runs, uri_of

pytestmark = pytest.mark.usefixtures("database", "no_figures")


@pytest.fixture
def in_project(command, here, monkeypatch):
    def run(project, *arguments):
        (here / project).mkdir(exist_ok=True)
        with monkeypatch.context() as patch:
            patch.chdir(here / project)
            assert "warning" not in command(*TINY, "name=s", "tracking.experiment=lab", *arguments).stderr

    return run


def ids(kind=None, uri=None):
    return {run.info.run_id for run in runs(uri, "lab") if kind in (None, run.data.tags["kind"])}


def test_two_projects_keep_their_runs_also_when_moved_copied_or_made_anew(in_project):
    in_project("a")
    first = ids()
    in_project("b", "seed=2")
    both, points = ids(), ids("point")
    assert first < both
    assert len(both) == 4
    Path("b").rename("moved")
    shutil.copytree("a", "copy")
    for project, seed in (("moved", ["seed=2"]), ("copy", [])):
        in_project(project, *seed)
        assert (ids("point"), len(ids())) == (points, 4)
    shutil.rmtree("moved/multirun")
    in_project("moved", "seed=3")  # the point of seed 2 is gone, and its run must go too
    assert sorted(run.data.params.get("seed", "") for run in runs(None, "lab"))[-1] == "3"
    assert len(ids("point") & points) == 1
    assert len(ids()) == 4


def test_a_project_that_moves_with_its_database_and_is_then_made_anew(in_project):
    in_project(".")
    Path("moved").mkdir()
    shutil.copy("mlflow.db", "moved")
    uri = uri_of("moved/mlflow.db")
    in_project("moved", f"tracking.uri={uri}")
    assert [run.data.tags["kind"] for run in runs(uri, "lab")] == ["point", "summary"]
