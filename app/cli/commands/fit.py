from argparse import ArgumentParser, Namespace

from thermobench.app.cli.progress import counter
from thermobench.app.cli.shared import FIT_OPTIONS, add_shared, data_and_setup, print_json
from thermobench.app.output import tables

SUMMARY = "Fit a run or a data file"


def add_arguments(parser: ArgumentParser) -> None:
    add_shared(parser, "data", "--setup", *FIT_OPTIONS, "--json")


def run(options: Namespace) -> None:
    from thermobench.app.analysis import fits
    from thermobench.app.data.loading import is_run
    from thermobench.app.data.runs.fits import store_fit

    data, setup = data_and_setup(options)
    result = fits.fit(data, setup, progress=counter("Simulated runs"))
    if is_run(data.path):
        store_fit(data.path, setup, result)
    if options.json:
        print_json(result.to_json())
        return
    print(f"{data.path.name}{' (SIMULATED)' * result.simulated}: {result.method}, {result.estimator}, ", end="")
    print(f"{result.window[0]:.6g} to {result.window[1]:.6g} s, residuals {result.rms:.3g} K rms\n")
    rows = tables.parameter_rows(result.distinct())
    names = ["", *(name for name, _ in tables.main_first(result.distinct()))]
    print(tables.aligned([[name, *row[2:]] for name, row in zip(names, rows, strict=True)]), end="\n\n")
    print(tables.aligned(tables.check_rows(result)), end="\n\n")
    print(*(f"Note: {text}" for text in tables.remarks(result)), result.verdict, sep="\n")
