from argparse import ArgumentParser, Namespace

from thermobench.app.cli.progress import counter
from thermobench.app.cli.shared import add_shared, print_json, setup_of
from thermobench.app.output import tables
from thermobench.errors import InputError

SUMMARY = "Predict a run's errors, and suggest a power and a duration"


def add_arguments(parser: ArgumentParser) -> None:
    add_shared(parser, "setup", "--estimator", "--effects", "--json")
    parser.add_argument("--rise", type=float, metavar="K", help="of the hottest sensor")
    parser.add_argument(
        "--precision", type=float, default=0.05, metavar="F", help="half a 95 %% interval, as a fraction"
    )
    parser.add_argument(
        "--vary",
        nargs="+",
        default=[],
        metavar=("NAME", "VALUE"),
        help="also give the errors against this number of the setup, at these values in SI units",
    )


def _numbers(texts: list[str]) -> list[float] | None:
    try:
        return [float(text) for text in texts] or None
    except ValueError as error:
        raise InputError(f"--vary takes one name and then numbers, not {' '.join(texts)}.") from error


def run(options: Namespace) -> None:
    from thermobench.app.analysis import forecasts
    from thermobench.app.output.plan_tables import against_rows

    found = forecasts.plan(
        setup_of(options),
        rise=options.rise,
        precision=options.precision,
        vary=next(iter(options.vary), None),
        values=_numbers(options.vary[1:]),
        progress=counter("Values"),
    )
    if options.json:
        print_json(found.to_json())
    else:
        print(f"As set up, the hottest sensor rises by {found.peak_rise:.3g} K, and a fit should give:\n")
        print(tables.aligned(tables.parameter_rows({n: e for n, e in found.expected.items() if e.main})))
        print(f"\nSuggestion: {found.advice}")
        if found.against is not None:
            print(f"\nHalf the expected 95 % intervals:\n\n{tables.aligned(against_rows(found.against))}")
