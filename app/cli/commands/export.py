from argparse import ArgumentParser, Namespace

from thermobench.app.cli.progress import say
from thermobench.app.cli.shared import add_shared, data_and_setup

SUMMARY = "Write data as .csv, .xlsx or .run; the setup as .toml; the fit as .py, .png or .svg"


def add_arguments(parser: ArgumentParser) -> None:
    add_shared(parser, "data", "--setup", "-o --output", "--estimator", "--window", "--effects")
    parser.add_argument("--with-fit", action="store_true", help="add the model and the residuals")
    parser.add_argument("--decimal", choices=(".", ","), default=".", metavar="MARK", help="'.' or ',' in CSV")


def run(options: Namespace) -> None:
    from thermobench.app.data.loading import open_data
    from thermobench.app.output.exporting import export

    changed = options.setup or options.estimator or options.window or options.effects is not None
    data, setup = data_and_setup(options) if changed else (open_data(options.data), None)
    export(data, options.output, setup, with_fit=options.with_fit, decimal=options.decimal)
    for notice in data.notices:
        say(f"Note: {notice.message}")
    if data.simulated:
        say("Note: these data are simulated.")
