"""One function for each command. Each imports what it alone needs, so that all start quickly."""

import json
import sys
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from thermobench.app.cli.progress import RecordingProgress, counter, say
from thermobench.app.output import tables
from thermobench.app.setups.shelf import find_setup
from thermobench.errors import InputError

if TYPE_CHECKING:
    from thermobench.app.data.dataset import Dataset
    from thermobench.app.setups.setup import Setup


def _print_json(value: dict[str, Any]) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def _setup(options: Namespace) -> "Setup":
    from thermobench.app.setups.setup import load_setup

    setup = load_setup(find_setup(options.setup))
    estimator = getattr(options, "estimator", None)
    return setup.changed(fit={"estimator": estimator}) if estimator else setup


def _data_and_setup(options: Namespace) -> tuple["Dataset", "Setup"]:
    from thermobench.app.analysis.fits import resolve

    return resolve(options.data, options.setup and _setup(options), options.estimator, options.window)


def record(options: Namespace) -> int:
    from thermobench.app.recording.headless import supervise
    from thermobench.app.recording.recorder import Recorder

    recorder = Recorder(_setup(options), options.output, options.speed, readings=False)
    ending = supervise(recorder, RecordingProgress(recorder))
    if ending["status"] == "complete":
        say(f"{options.output} is complete: {ending['reason']}. The heater is off.")
        return 0
    say(f"thermobench: {options.output} is {ending['status']}: {ending['reason'].rstrip('.')}. The heater is off.")
    return 1


def fit(options: Namespace) -> None:
    from thermobench.app.analysis import fits
    from thermobench.app.data.loading import is_run
    from thermobench.app.data.runs.fits import store_fit

    data, setup = _data_and_setup(options)
    result = fits.fit(data, setup, bias_runs=options.bias_runs, progress=counter("Simulated runs"))
    if is_run(data.path):
        store_fit(data.path, setup, result)
    if options.json:
        _print_json(result.to_json())
        return
    print(f"{data.path.name}{' (SIMULATED)' * result.simulated}: {result.method}, {result.estimator}, ", end="")
    print(f"{result.window[0]:.6g} to {result.window[1]:.6g} s, residuals {result.rms:.3g} K rms\n")
    rows = tables.parameter_rows(result.distinct())
    names = ["", *(name for name, _ in tables.main_first(result.distinct()))]
    print(tables.aligned([[name, *row[2:]] for name, row in zip(names, rows, strict=True)]), end="\n\n")
    print(tables.aligned(tables.check_rows(result)), end="\n\n")
    print(*(f"Note: {text}" for text in tables.remarks(result)), result.verdict, sep="\n")


def info(options: Namespace) -> None:
    from thermobench.app.data.loading import is_run, open_data
    from thermobench.app.data.runs.fits import list_fits

    data = open_data(options.data, options.setup and _setup(options))
    fits = list_fits(data.path) if is_run(data.path) else []
    if options.json:
        _print_json({**data.to_json(), "fits": [fit._asdict() for fit in fits]})
        return
    print(
        f"{data.path.name}: {data.status}{f' ({data.reason})' if data.reason else ''}{', SIMULATED' * data.simulated}"
    )
    started = f", from {tables.date_text(data.started)}" if data.started else ""
    print(f"{data.samples:,} samples, {data.span()[0]:g} to {data.span()[1]:g} s{started}; stored fits: {len(fits)}\n")
    print(tables.aligned(tables.channel_rows(data)))
    if data.events:
        print("\n" + tables.aligned(tables.event_rows(data)))
    for notice in data.notices:
        print(f"Note: {notice.message}")


def export(options: Namespace) -> None:
    from thermobench.app.data.loading import open_data
    from thermobench.app.output.exporting import export

    changed = options.setup or options.estimator or options.window
    data, setup = _data_and_setup(options) if changed else (open_data(options.data), None)
    export(data, options.output, setup, with_fit=options.with_fit, decimal=options.decimal)
    for notice in data.notices:
        say(f"Note: {notice.message}")
    if data.simulated:
        say("Note: these data are simulated.")


def report(options: Namespace) -> None:
    from thermobench.app.output.report import report

    data, setup = _data_and_setup(options)
    report(data, options.output, setup)


def montecarlo(options: Namespace) -> None:
    from thermobench.app.analysis import forecasts
    from thermobench.app.system.parallel import worker_pool

    setup = _setup(options)
    with worker_pool(options.jobs, options.runs) as executor:
        result = forecasts.montecarlo(setup, options.runs, options.seed, executor=executor, progress=counter("Runs"))
    if options.json:
        _print_json(result.to_json())
    else:
        print(
            f"{result.runs} simulated runs fitted by {result.estimator}, seed {result.seed}; {result.failed} failed\n"
        )
        print(tables.aligned(tables.montecarlo_rows(result)))


def plan(options: Namespace) -> None:
    from thermobench.app.analysis import forecasts

    found = forecasts.plan(_setup(options), rise=options.rise, precision=options.precision)
    if options.json:
        _print_json(found.to_json())
    else:
        print(f"As set up, the hottest sensor rises by {found.peak_rise:.3g} K, and a fit should give:\n")
        print(tables.aligned(tables.parameter_rows({n: e for n, e in found.expected.items() if e.main})))
        print(f"\nSuggestion: {found.advice}")


def campaign(options: Namespace) -> None:
    from thermobench.app.analysis.campaigns import campaign

    setup = options.setup and _setup(options)
    found = campaign(options.runs, setup, estimator=options.estimator, share=options.share, progress=counter("Runs"))
    if options.json:
        _print_json(found.to_json())
    else:
        print(tables.aligned(tables.campaign_rows(found)), tables.aligned(tables.law_rows(found)), sep="\n\n")


def calibrate(options: Namespace) -> None:
    from thermobench.app.analysis import calibration
    from thermobench.app.setups import shelf

    data, setup = _data_and_setup(options)
    factor = calibration.calibrate(data, options.reference, setup)
    if options.save is not None:
        if not options.save.strip():
            raise InputError("--save needs a name for the probe.")
        say(f"Saved as {shelf.save('probes', options.save, calibration.probe_table(setup, factor))}.")
    if options.json:
        _print_json({"calibration_factor": factor.to_json()})
    else:
        print(
            f"[known]\ncalibration_factor = {factor.value:.5f}\n\n[uncertainty]\ncalibration_factor = {factor.sd:.5f}"
        )


def doctor(options: Namespace) -> None:
    from thermobench.app.system.home import log_file
    from thermobench.drivers.catalogue import find_instruments
    from thermobench.version import VERSION

    findings = find_instruments()
    if options.json:
        _print_json({"version": VERSION, "findings": [vars(finding) for finding in findings]})
        return
    print(f"Thermobench {VERSION}, Python {sys.version.split()[0]}. Logs are in {log_file('').parent}\n")
    for finding in findings:
        print(f"{finding.family}: {finding.summary()}")
    print("\nThe simulated bench, fits and imports need no driver.")
