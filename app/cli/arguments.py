"""The commands and their flags."""

import argparse
from pathlib import Path
from typing import NoReturn

from thermobench.errors import InputError
from thermobench.version import VERSION

COMMANDS = {
    "record": "Record a run with no window. With no instruments named, the bench is simulated",
    "fit": "Fit a run or a data file",
    "info": "Say what a run or a data file holds",
    "export": "Write data as .csv, .xlsx or .run; the setup as .toml; the fit as .py, .png or .svg",
    "report": "Write a report as .html or .pdf",
    "montecarlo": "Simulate a setup many times and refit it",
    "plan": "Predict a run's errors, and suggest a power and a duration",
    "campaign": "Tabulate runs and fit the method's correlations",
    "calibrate": "Find a probe's calibration factor from a run in a reference material",
    "doctor": "Say which drivers and instruments are found, and what to install",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="thermobench", description="With no command, open the window on any files given.", allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=f"Thermobench {VERSION}")
    choices = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    sub = {
        name: choices.add_parser(name, help=text, description=text, allow_abbrev=False)
        for name, text in COMMANDS.items()
    }

    for name in ("record", "montecarlo", "plan"):
        sub[name].add_argument(
            "setup", type=Path, metavar="SETUP", help="a setup file, or the name of a ready-made one"
        )
    for name in ("fit", "info", "export", "report", "calibrate"):
        sub[name].add_argument("data", type=Path, metavar="DATA", help="a run or a data file")
    sub["campaign"].add_argument("runs", type=Path, nargs="+", metavar="RUN")
    for name in ("fit", "info", "export", "report", "calibrate", "campaign"):
        sub[name].add_argument("--setup", type=Path, help="needed for a data file; a run carries its own")
    for name in ("record", "export", "report"):
        sub[name].add_argument("-o", "--output", type=Path, required=True, metavar="FILE")
    for name in ("fit", "export", "report", "montecarlo", "plan", "campaign", "calibrate"):
        sub[name].add_argument("--estimator", metavar="NAME")
    for name in ("fit", "export", "report", "calibrate"):
        sub[name].add_argument("--window", type=float, nargs=2, metavar=("T0", "T1"), help="seconds after the start")
    for name in ("fit", "info", "montecarlo", "plan", "campaign", "calibrate", "doctor"):
        sub[name].add_argument("--json", action="store_true", help="print JSON")

    sub["record"].add_argument(
        "--speed", type=float, default=1.0, metavar="X", help="run the simulated clock X times faster"
    )
    sub["fit"].add_argument(
        "--bias-runs", type=int, default=0, metavar="N", help="take off the bias of N simulated runs"
    )
    sub["export"].add_argument("--with-fit", action="store_true", help="add the model and the residuals")
    sub["export"].add_argument("--decimal", choices=(".", ","), default=".", metavar="MARK", help="'.' or ',' in CSV")
    sub["montecarlo"].add_argument("--runs", type=int, default=400, metavar="N")
    sub["montecarlo"].add_argument("--seed", type=int, default=0, metavar="N")
    sub["montecarlo"].add_argument("--jobs", type=int, metavar="N", help="processes to use; the result is the same")
    sub["plan"].add_argument("--rise", type=float, metavar="K", help="of the hottest sensor")
    sub["plan"].add_argument(
        "--precision", type=float, default=0.05, metavar="F", help="half a 95 %% interval, as a fraction"
    )
    sub["campaign"].add_argument("--share", metavar="NAME", help="a parameter that all runs have in common")
    sub["calibrate"].add_argument("--reference", type=float, required=True, metavar="K", help="the true conductivity")
    sub["calibrate"].add_argument("--save", metavar="NAME", help="store the probe under this name, for the window")
    return top
