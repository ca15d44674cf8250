"""The timer with which an NI device switches an output off by itself when the computer falls silent."""

from contextlib import suppress
from typing import Any

from thermobench.drivers.ni_library import device_of, discard, has_expired, owner_of, reason_of

TIMEOUT = 5.0  # s


class Watchdog:
    """It belongs to a module's chassis, which starts it only while no other task runs."""

    def __init__(self, output: str, off: float | bool) -> None:
        self._output, self._off = output, off
        self._task: Any = None

    @property
    def running(self) -> bool:
        return self._task is not None

    def start(self, nidaqmx: Any) -> str | None:
        """Returns why it does not run, if it does not."""
        self.stop()
        try:
            try:
                self._start(nidaqmx)
            except nidaqmx.errors.DaqError as error:
                if not has_expired(error):
                    raise
                self.clear(nidaqmx)
                self._start(nidaqmx)
        except nidaqmx.errors.DaqError as error:
            return reason_of(error)
        return None

    def _start(self, nidaqmx: Any) -> None:
        constants, types = nidaqmx.constants, nidaqmx.types
        task = nidaqmx.system.watchdog.WatchdogTask(owner_of(nidaqmx, device_of(self._output)).name, timeout=TIMEOUT)
        try:
            if isinstance(self._off, bool):
                level = constants.Level.HIGH if self._off else constants.Level.LOW
                task.cfg_watchdog_do_expir_states([types.DOExpirationState(self._output, level)])
            else:
                kind = constants.WatchdogAOExpirState.VOLTAGE
                task.cfg_watchdog_ao_expir_states([types.AOExpirationState(self._output, self._off, kind)])
            task.start()
            if task.expired:
                task.clear_expiration()
        except BaseException:
            discard(task)
            raise
        self._task = task

    def clear(self, nidaqmx: Any) -> None:
        """Undo an expiry, which blocks every write. A chassis must be reset for it."""
        self.stop()
        device = device_of(self._output)
        owner = owner_of(nidaqmx, device)
        if owner.name.casefold() != device.casefold():
            owner.reset_device()
        else:
            self._start(nidaqmx)
            self.stop()

    def feed(self) -> bool:
        """False once it has expired."""
        if self._task is None:
            return True
        if self._task.expired:
            return False
        self._task.reset_timer()
        return True

    def stop(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            with suppress(Exception):
                task.stop()
            discard(task)
