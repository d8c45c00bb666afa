from pathlib import Path

from cfpipe.store import files


def test_a_file_that_cannot_be_replaced_is_named_and_kept(quick, command, monkeypatch):
    """As on Windows, while Excel has it open."""
    quick("drops=1")
    before, replace = Path("multirun/s/summary.csv").read_bytes(), Path.replace

    def locked(self, target):
        if target.name == "summary.csv":
            raise PermissionError(13, "Permission denied", str(self), None, str(target))
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    error = command("report", "multirun/s", status=1).stderr
    assert f"{Path('multirun/s/summary.csv')}: Permission denied (is it open in another program?)" in error
    assert Path("multirun/s/summary.csv").read_bytes() == before


def test_paths_leave_room_for_the_working_folder_within_windows_limit(quick, monkeypatch):
    written, replace = [], Path.replace
    monkeypatch.setattr(Path, "replace", lambda self, target: written.append(self) or replace(self, target))
    options = ("association.similarity=statistical", "association.linkage=complete", "association.top_clusters=2")
    quick(
        "name=2026-01-01_00-00-00", "drops=1", "receiver=mr_lsfd", "pilot_power.objective=proportional_fair", *options
    )
    assert any(path.name.endswith(".npz.tmp") for path in written)
    assert max(len(str(path)) for path in written) <= 130


def test_a_rename_that_is_refused_for_a_moment_is_tried_again(tmp_path, monkeypatch):
    refusals, replace = [PermissionError()] * 2, Path.replace

    def held(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(files, "_RETRY_SECONDS", (0, 0))
    files.write_text(tmp_path / "a", "whole")
    assert (tmp_path / "a").read_text() == "whole"
