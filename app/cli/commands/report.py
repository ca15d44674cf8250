from argparse import ArgumentParser, Namespace

from thermobench.app.cli.progress import passing_progress
from thermobench.app.cli.shared import FIT_OPTIONS, add_shared, campaign_of, data_and_setup

SUMMARY = "Write a report as .html or .pdf"


def add_arguments(parser: ArgumentParser) -> None:
    add_shared(parser, "data", "--setup", "-o --output", *FIT_OPTIONS)


def run(options: Namespace) -> None:
    import thermobench.app
    from thermobench.app.output.report import report

    if (saved := campaign_of(options)) is not None:
        thermobench.app.report(saved, options.output)
        return
    data, setup = data_and_setup(options)
    with passing_progress("Fitting") as progress:
        report(data, options.output, setup, progress=progress)
