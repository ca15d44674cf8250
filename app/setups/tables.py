"""The tables of a setup file. Units are SI, except that temperatures are in °C."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from thermobench.drivers.schema import Table, key

Span = Annotated[list[float], Field(min_length=2, max_length=2)]


class Excitation(Table):
    start: float | None = key(None, "Start", "s", "When the step is made, on the data's clock")
    duration: float | None = key(None, "Duration", "s", "Empty: it stays on until the end", gt=0)
    power: float | str | None = key(None, "Power", "W", "Watts, or the name of a measured channel")
    length: float | None = key(None, "Heated length", "m", gt=0)
    temperature_step: float | None = key(None, "Inlet step", "K", "An ideal step; negative if it falls")
    inlet: str | None = key(None, "Inlet channel", help="A sensor whose readings are the excitation")
    flux: float | None = key(None, "Radiant flux", "W/m²", "Negative if the lamp goes off")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [name for name in ("power", "temperature_step", "inlet", "flux") if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"give one of {' and '.join(given)}, not both")
        if given and not getattr(self, given[0]):
            raise ValueError(f"{given[0]} must not be zero or empty")
        if isinstance(self.power, float) and self.power < 0:
            raise ValueError("power must be above 0")
        return self

    @property
    def source(self) -> str:
        return next(
            (n for n in ("power", "temperature_step", "inlet", "flux") if getattr(self, n) is not None), "unstated"
        )


class SensorEntry(Table):
    channel: str = key(..., "Channel", min_length=1)
    x: float = key(0.0, "x", "m", ge=-1e4, le=1e4)
    y: float = key(0.0, "y", "m", ge=-1e4, le=1e4)
    z: float = key(0.0, "z", "m", ge=-1e4, le=1e4)
    phase: Literal["fluid", "solid"] = key("fluid", "Phase")


class PriorEntry(Table):
    value: float
    sd: float = Field(gt=0)


class FitOptions(Table):
    estimator: str | None = key(None, "Estimator")
    window: Span | None = key(None, "Window", "s", "From and to, after the start")
    baseline: float | None = key(None, "Initial temperature", "°C", "Held fixed. Empty: each sensor's is estimated")
    before: float | None = key(None, "Baseline used", "s", "Only this much before the start. Empty: all of it", gt=0)
    reference: str | None = key(None, "Reference channel", help="An upstream thermocouple, whose wander is subtracted")
    drift: Literal["none", "before", "fitted"] = key(
        "none", "Drift", help="From the last 30 s before the step, or fitted"
    )
    position_sd: float | None = key(
        None, "Error of positions", "m", "Estimate the positions too; about a bead's radius", ge=0
    )
    isotropic: bool = key(False, "Isotropic", help="One conductivity for both directions")
    flow: str | None = key(None, "Flow channel", help="The Darcy velocity. A recorded run finds its own")
    flow_sd: float | None = key(
        None, "Error of the flowmeter", "m/s", "Use its reading as a prior on the velocity", gt=0
    )
    layers: list[float] | None = key(None, "Bounds of layers", "m", "Empty: midway between the sensors")
    part: Literal["all", "short", "long"] = key(
        "all", "Part of the response", help="Before or after 63 % of the change"
    )
    clean: str | None = key(None, "Clean run", help="A run or a data file, relative to the setup file")
    clean_start: float | None = key(
        None, "Start of the clean run", "s", "For a data file, if it differs from this run's"
    )
    exclude: list[str] = key([], "Channels left out")
    as_recorded: bool = key(True, "Use the measured step", help="A run's own step time and power, not the setup's")

    @model_validator(mode="after")
    def _ordered_window(self) -> Self:
        if self.window and not (self.window[0] < self.window[1] > 0):
            raise ValueError("the window must end after it begins, and after the start")
        return self


class Recording(Table):
    period: float = key(1.0, "Period", "s", "Between samples", ge=1e-3)
    end: float | None = key(None, "End", "s", "The whole length, the baseline included", gt=0)
    settle_drift: float | None = key(None, "Wait for a drift under", "K/min", "Delay the step until then", gt=0)
    settle_longest: float = key(3600.0, "Longest wait", "s", "Then the run ends with no step", gt=0)
    target_precision: float | None = key(
        None, "Stop at a precision of", help="End once every main 95 % interval is within this fraction", gt=0, lt=1
    )


class Limits(Table):
    power: float = key(200.0, "Power", "W", gt=0)
    temperature: float = key(80.0, "Temperature", "°C")
    rise: float = key(50.0, "Rise", "K", gt=0)
    heating_time: float | None = key(None, "Heating time", "s", "Empty: the planned time, and a margin", gt=0)
    least_flow: float | None = key(None, "Least flow", "m/s", "Empty: half the flow before the step. 0: no limit", ge=0)
    stale: float | None = key(None, "Stale readings", "s", "Empty: 3 periods, and at least 5 s", gt=0)


class Simulation(Table):
    """Its other keys are the true values of parameters."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float]

    noise: float = key(0.02, "Noise", "K", ge=0)
    noise_correlation: float = key(0.0, "Correlation of the noise", help="Between successive samples", ge=0, lt=1)
    seed: int | None = key(None, "Seed", help="Empty: fresh noise in each run", ge=0)
    ambient: float = key(20.0, "Ambient temperature", "°C")
    offset_sd: float = key(0.1, "Sensors' offsets", "K", ge=0)
    displacement_sd: float = key(0.0, "Junctions' displacement", "m", "From their nominal positions", ge=0)
    drift_sd: float = key(0.0, "Sensors' drift", "K/s", ge=0)
    wander: float = key(0.0, "Wander of the inlet", "K", "Seen by every channel", ge=0)
    inlet_step: float = key(10.0, "Step at a measured inlet", "K")
    inlet_time_constant: float = key(5.0, "Its time constant", "s", gt=0)
    like_tc08: bool = key(False, "Keep to a TC-08's timing")
    open_thermocouple: dict[str, float] = key({}, "Open thermocouple", "s", "A channel, and when it breaks")
    dropped_logger: Span | None = key(None, "Logger drops out", "s", "From and until")
    stopped_flow: float | None = key(None, "Flow stops at", "s")
    stuck_heater: float | None = key(None, "Heater sticks on from", "s")

    @property
    def truth(self) -> dict[str, float]:
        return dict(self.model_extra or {})


class Join(Table):
    file: str = key(..., "File", help="Relative to the setup file")
    offset: float | None = key(None, "Offset", "s", "Its time 0 on the main file's clock. Empty: by dates, or 0")


class DataOptions(Table):
    """How to read a data file. Each is needed only where the file is ambiguous."""

    encoding: str | None = key(None, "Encoding", help="Such as cp1252")
    separator: Literal[",", ";", "\t", "|", " "] | None = key(None, "Separator")
    decimal: Literal[".", ","] | None = key(None, "Decimal mark")
    sheet: str | None = key(None, "Sheet or group", help="Of a workbook or a TDMS file")
    first_line: int | None = key(None, "First line of data", help="Counted from 1", ge=1)
    columns: list[str] | None = key(None, "Names of the columns", help="All of them in order, the time's too")
    time: str | None = key(None, "Time column")
    time_unit: Literal["us", "ms", "s", "min", "h", "d"] | None = key(
        None, "Unit of time", help="Or of the last part of 12:34"
    )
    time_kind: Literal["elapsed", "clock"] | None = key(
        None, "Kind of time", help="A clock's counts from the first row"
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = key(None, "Order in dates")
    period: float | None = key(None, "Period", "s", "For a file with no time column", gt=0)
    sort: bool = key(False, "Sort the rows by time")
    units: dict[str, str] = key({}, "Units", help="By column, where the file gives none or a wrong one")
    missing: list[str] = key([], "Marks for missing values")
    join: list[Join] = key([], "Files to join by time")
