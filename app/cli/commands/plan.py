from argparse import ArgumentParser, Namespace

from thermobench.app.cli.shared import add_shared, print_json, setup_of
from thermobench.app.output import tables

SUMMARY = "Predict a run's errors, and suggest a power and a duration"


def add_arguments(parser: ArgumentParser) -> None:
    add_shared(parser, "setup", "--estimator", "--json")
    parser.add_argument("--rise", type=float, metavar="K", help="of the hottest sensor")
    parser.add_argument(
        "--precision", type=float, default=0.05, metavar="F", help="half a 95 %% interval, as a fraction"
    )


def run(options: Namespace) -> None:
    from thermobench.app.analysis import forecasts

    found = forecasts.plan(setup_of(options), rise=options.rise, precision=options.precision)
    if options.json:
        print_json(found.to_json())
    else:
        print(f"As set up, the hottest sensor rises by {found.peak_rise:.3g} K, and a fit should give:\n")
        print(tables.aligned(tables.parameter_rows({n: e for n, e in found.expected.items() if e.main})))
        print(f"\nSuggestion: {found.advice}")
