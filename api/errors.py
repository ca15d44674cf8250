"""The failures whose message is meant for the operator."""


class InputError(ValueError):
    """A file, setup or option is wrong. The message names the cause."""


class FitError(RuntimeError):
    """The data cannot give a result by this estimator. The message says why."""


class DeviceError(RuntimeError):
    """An instrument is absent, lost or refuses. The message says what to do."""
