import sys
from argparse import ArgumentParser, Namespace

from thermobench.app.cli.shared import add_shared, print_json

SUMMARY = "Say which drivers and instruments are found, and what to install"


def add_arguments(parser: ArgumentParser) -> None:
    add_shared(parser, "--json")


def run(options: Namespace) -> None:
    from thermobench.app.system.home import log_file
    from thermobench.drivers.catalogue import find_instruments
    from thermobench.version import VERSION

    findings = find_instruments()
    if options.json:
        print_json({"version": VERSION, "findings": [vars(finding) for finding in findings]})
        return
    print(f"Thermobench {VERSION}, Python {sys.version.split()[0]}. Logs are in {log_file('').parent}\n")
    for finding in findings:
        print(f"{finding.family}: {finding.summary()}")
    print("\nThe simulated bench, fits and imports need no driver.")
