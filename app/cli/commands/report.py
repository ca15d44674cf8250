from argparse import ArgumentParser, Namespace

from thermobench.app.cli.shared import FIT_OPTIONS, add_shared, campaign_of, data_and_setup

SUMMARY = "Write a report as .html or .pdf"


def add_arguments(parser: ArgumentParser) -> None:
    add_shared(parser, "data", "--setup", "-o --output", *FIT_OPTIONS)


def run(options: Namespace) -> None:
    from thermobench.app import report

    saved = campaign_of(options)
    data, setup = data_and_setup(options) if saved is None else (saved, None)
    report(data, options.output, setup)
