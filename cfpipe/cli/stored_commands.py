"""The commands that work on what is already stored: report, track, export and ui."""

from collections.abc import Collection
from pathlib import Path

from cfpipe.config.composer import Composer
from cfpipe.config.overrides import parse_axes
from cfpipe.config.plan import compose_master
from cfpipe.config.settings import Settings, read_settings
from cfpipe.console import warn
from cfpipe.errors import CfpipeError, DamagedError, InputError
from cfpipe.store.logs import point_logs, study_lock
from cfpipe.store.study import Study, read_study
from cfpipe.tracking.target import DEFAULT_URI, Target

_TRACKING_KEYS = ("tracking.uri", "tracking.experiment")


def report(folder: Path, overrides: list[str]) -> None:
    from cfpipe.analysis.comparison import Comparison
    from cfpipe.report.report import TABLE_NOTE, write_report
    from cfpipe.report.tables import summary_table
    from cfpipe.report.terminal import print_table

    baseline = _settings("report", overrides, ["report.baseline"]).report_baseline
    study = _whole_study(folder, skip_damaged=False)
    if baseline is not None:
        Comparison(study).baseline(baseline)
    with study_lock(folder, "report"):
        study = read_study(folder)  # a running command may have added points meanwhile
        written = write_report(study, baseline)
    print_table(summary_table(written.comparison, written.comparison.results))
    print(f"{TABLE_NOTE}\nReport: {written.whereabouts}")
    for warning in written.warnings:
        warn(warning)


def track(folder: Path, overrides: list[str]) -> None:
    from cfpipe.report.report import write_report
    from cfpipe.running.publishing import Publisher

    settings = _settings("track", overrides, _TRACKING_KEYS)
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
            if study.points and not study.damaged:
                write_report(study, None)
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

    settings = _settings("ui", overrides, _TRACKING_KEYS)
    serve(Target(settings.tracking_uri or DEFAULT_URI, settings.tracking_experiment), port)


def _settings(command: str, overrides: list[str], allowed: Collection[str]) -> Settings:
    for line in overrides:
        if line.partition("=")[0] not in allowed:
            raise InputError(f"cfpipe {command} does not take {line}; it takes {' and '.join(allowed)}.")
    composer = Composer()
    return read_settings(compose_master(composer, parse_axes(composer, overrides))[0].config)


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
