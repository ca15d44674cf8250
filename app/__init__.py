"""Thermobench for scripts. These names are the public ones of this package; docs/scripting.md describes them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from thermobench.app.analysis.calibration import calibrate
    from thermobench.app.analysis.campaigns import campaign
    from thermobench.app.analysis.fits import compare, fit
    from thermobench.app.analysis.forecasts import montecarlo, plan
    from thermobench.app.data.loading import open_data
    from thermobench.app.output.exporting import export
    from thermobench.app.output.report import report
    from thermobench.app.recording.headless import record
    from thermobench.app.setups.setup import Setup, load_setup
    from thermobench.errors import DeviceError, FitError, InputError

__all__ = [
    "DeviceError",
    "FitError",
    "InputError",
    "Setup",
    "calibrate",
    "campaign",
    "compare",
    "export",
    "fit",
    "load_setup",
    "montecarlo",
    "open_data",
    "plan",
    "record",
    "report",
]

_HOMES = {
    "app.analysis.calibration": ("calibrate",),
    "app.analysis.fits": ("compare", "fit"),
    "app.analysis.forecasts": ("montecarlo", "plan"),
    "app.analysis.campaigns": ("campaign",),
    "app.data.loading": ("open_data",),
    "app.output.exporting": ("export",),
    "app.output.report": ("report",),
    "app.recording.headless": ("record",),
    "app.setups.setup": ("Setup", "load_setup"),
    "errors": ("DeviceError", "FitError", "InputError"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the window is up before SciPy is loaded."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"thermobench.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
