from argparse import ArgumentParser, Namespace

from thermobench.app.cli.progress import RecordingProgress, say
from thermobench.app.cli.shared import add_shared, setup_of

SUMMARY = "Record a run with no window. With no instruments named, the bench is simulated"


def add_arguments(parser: ArgumentParser) -> None:
    add_shared(parser, "setup", "-o --output")
    parser.add_argument("--speed", type=float, default=1.0, metavar="X", help="run the simulated clock X times faster")


def run(options: Namespace) -> int:
    from thermobench.app.recording.headless import supervise
    from thermobench.app.recording.recorder import Recorder

    recorder = Recorder(setup_of(options), options.output, options.speed, readings=False)
    ending = supervise(recorder, RecordingProgress(recorder))
    if ending["status"] == "complete":
        say(f"{options.output} is complete: {ending['reason']}. The heater is off.")
        return 0
    say(f"thermobench: {options.output} is {ending['status']}: {ending['reason'].rstrip('.')}. The heater is off.")
    return 1
