from argparse import ArgumentParser, Namespace

from thermobench.app.cli.shared import FIT_OPTIONS, add_shared, data_and_setup

SUMMARY = "Write a report as .html or .pdf"


def add_arguments(parser: ArgumentParser) -> None:
    add_shared(parser, "data", "--setup", "-o --output", *FIT_OPTIONS)


def run(options: Namespace) -> None:
    from thermobench.app.output.report import report

    data, setup = data_and_setup(options)
    report(data, options.output, setup)
