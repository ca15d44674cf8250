from argparse import ArgumentParser, Namespace
from pathlib import Path

from thermobench.app.cli.progress import counter
from thermobench.app.cli.shared import add_shared, print_json, setup_of
from thermobench.app.output import tables

SUMMARY = "Tabulate runs and fit the method's correlations"


def add_arguments(parser: ArgumentParser) -> None:
    add_shared(parser, "--setup", "--estimator", "--json")
    parser.add_argument("runs", type=Path, nargs="+", metavar="RUN")
    parser.add_argument("--share", metavar="NAME", help="a parameter that all runs have in common")


def run(options: Namespace) -> None:
    from thermobench.app.analysis.campaigns import campaign

    setup = options.setup and setup_of(options)
    found = campaign(options.runs, setup, estimator=options.estimator, share=options.share, progress=counter("Runs"))
    if options.json:
        print_json(found.to_json())
    else:
        print(tables.aligned(tables.campaign_rows(found)), tables.aligned(tables.law_rows(found)), sep="\n\n")
