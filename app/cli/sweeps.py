"""`record` with several flows or powers, or with repeats."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from thermobench.app.cli.progress import say
from thermobench.app.cli.shared import setup_of
from thermobench.errors import InputError

if TYPE_CHECKING:
    from thermobench.app.setups.setup import Setup


def add_sweep_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("sweep", "several runs, gathered in the campaign that -o NAME.campaign names")
    group.add_argument("--flows", type=float, nargs="+", default=[], metavar="U", help="Darcy velocities, in m/s")
    group.add_argument("--powers", type=float, nargs="+", default=[], metavar="P", help="powers, fluxes or steps")
    group.add_argument("--repeats", type=int, metavar="N", help="runs at each")
    group.add_argument("--same-length", action="store_true", help="do not lengthen a run as its flow is less")


def is_sweep(options: Namespace) -> bool:
    return bool(options.flows or options.powers) or options.repeats is not None or options.output.suffix == ".campaign"


def record_sweep(options: Namespace, record_one: Callable[["Setup", Path, Namespace], int]) -> int:
    """Record the runs in turn. After a stop or a fault, nothing heats again."""
    from thermobench.app.analysis.campaigns.recipe import SUFFIX
    from thermobench.app.recording.sweeps import add_to_campaign, sweep
    from thermobench.app.system.files import check_target

    repeats = 1 if options.repeats is None else options.repeats
    steps = sweep(setup_of(options), options.flows, options.powers, repeats, not options.same_length)
    output: Path = options.output
    stem = output.stem if output.suffix.lower() in (SUFFIX, ".run") else output.name
    campaign = output.parent / f"{stem}{SUFFIX}"
    paths = [output.parent / f"{stem}-{number:02}.run" for number in range(1, len(steps) + 1)]
    if taken := [path for path in (campaign, *paths) if path.exists()]:
        raise InputError(f"{taken[0]} exists, and a sweep overwrites nothing. Choose another name.")
    check_target(campaign)
    for done, (step, path) in enumerate(zip(steps, paths, strict=True)):
        say(f"Run {done + 1} of {len(steps)}: {step.label}.")
        status = record_one(step.setup, path, options) if _is_ready(step.prompt) else 1
        if status:
            kept = f" {campaign} holds those that are complete." if done else ""
            say(f"thermobench: the sweep has stopped after {done} of its {len(steps)} runs.{kept}")
            return status
        add_to_campaign(campaign, path, step)
    say(f'The sweep is complete. To fit its laws: thermobench campaign "{campaign}"')
    return 0


def _is_ready(prompt: str) -> bool:
    """Wait for the operator, where there is something to set by hand."""
    if not prompt:
        return True
    say(f"\a{prompt} Then press Enter.")
    try:
        input()
    except (EOFError, OSError):
        say("Nobody can answer here: standard input is closed.")
        return False
    return True
