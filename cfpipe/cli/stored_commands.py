"""The commands that work on what is already stored: report, track, export and ui."""

from pathlib import Path

from cfpipe.config.settings import Settings
from cfpipe.config.stored_settings import stored_settings
from cfpipe.console import warn
from cfpipe.errors import CfpipeError, DamagedError, InputError
from cfpipe.store.choices import Choices
from cfpipe.store.logs import point_logs, study_lock
from cfpipe.store.study import Study, read_study
from cfpipe.tracking.target import DEFAULT_URI, Target

_TRACKING_KEYS = ("tracking.uri", "tracking.experiment")


def report(folder: Path, overrides: list[str]) -> None:
    from cfpipe.report.report import TABLE_NOTE, write_report
    from cfpipe.report.terminal import print_table

    settings = stored_settings("report", overrides, ["report.baseline", "report.metrics", "energy.*"])
    wanted = Choices([], settings.report_baseline, settings.report_metrics, settings.energy)
    _whole_study(folder, skip_damaged=False)
    with study_lock(folder, "report"):  # read again, as a running command may have added points meanwhile
        written = write_report(read_study(folder), wanted, strict=True)
    print_table(written.table())
    print(f"{TABLE_NOTE}\nReport: {written.whereabouts}")
    for warning in written.warnings:
        warn(warning)


def plot(arguments: list[str]) -> None:
    from cfpipe.cli.plot import split_arguments, write_plot

    folders, target, lines = split_arguments(arguments)
    energy = [line for line in lines if line.startswith("energy.")]
    options = [line for line in lines if line not in energy]
    write_plot(folders, target, options, stored_settings("plot", energy, ["energy.*"]).energy)


def track(folder: Path, overrides: list[str]) -> None:
    from cfpipe.report.report import write_report
    from cfpipe.running.publishing import Publisher

    settings = stored_settings("track", overrides, _TRACKING_KEYS)
    study = _whole_study(folder, skip_damaged=True)
    failures = [log for log in point_logs(folder) if not (folder / log.name).exists() and "error" in log.record()]
    if not (study.points or study.damaged or failures):
        raise InputError(f"{folder} holds no finished points; a study is in multirun/<name>.")
    target = _recorded_target(folder, settings, overrides)
    with Publisher(folder, target) as publisher:
        assert publisher.tracker is not None
        for point in study.ordered:
            publisher.add_point(point)
        for log in failures:
            publisher.add_failure(log)
        publisher.wait_for_points()
        with study_lock(folder, "report"):
            study = read_study(folder, skip_damaged=True)  # a running command may have added points meanwhile
            if study.points and not study.damaged:
                write_report(study, Choices())
                publisher.add_summary(study)
            failure = publisher.tracker.wait()
        if failure:
            raise CfpipeError(f"Not logged to MLflow at {target.shown}: {failure.rstrip('.')}.")
        print(f"Added {publisher.tracker.added} runs to {target.shown}.\nMLflow: {publisher.outcome()}")
    if study.damaged:
        raise DamagedError("\n".join(study.damaged))


def export(folder: Path, target: Path, with_drops: bool, gain_file: Path | None, force: bool) -> None:
    from cfpipe.cli.export import export_study

    study = read_study(folder)
    for path in export_study(study, target, with_drops, gain_file, force):
        print(f"Wrote {path}")
    for warning in study.warnings:
        warn(warning)


def ui(port: int | None, overrides: list[str]) -> None:
    from cfpipe.tracking.ui import serve

    settings = stored_settings("ui", overrides, _TRACKING_KEYS)
    serve(Target(settings.tracking_uri or DEFAULT_URI, settings.tracking_experiment), port)


def _whole_study(folder: Path, skip_damaged: bool) -> Study:
    study = read_study(folder, skip_damaged=skip_damaged)
    if any(point.folder == folder for point in study.points):
        raise InputError(f"{folder} is one point; give the study's folder, {folder.parent}.")
    return study


def _recorded_target(folder: Path, settings: Settings, overrides: list[str]) -> Target:
    """Unless told otherwise, use the experiment that the study was run with.

    Its URI is not used: a folder from someone else must not decide where data and credentials are sent.
    """
    records = sorted((log.record() for log in point_logs(folder)), key=lambda record: record.get("time", ""))
    recorded = records[-1].get("settings", {}).get("tracking.experiment") if records else None
    typed = any(line.startswith("tracking.experiment=") for line in overrides)
    experiment = settings.tracking_experiment if typed or not recorded else str(recorded)
    return Target(settings.tracking_uri or DEFAULT_URI, experiment)
