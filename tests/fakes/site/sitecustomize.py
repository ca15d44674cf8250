"""On PYTHONPATH, this puts the fakes into every process that a test starts."""

from fakes import daqmx, usbtc08, windows

daqmx.install()
usbtc08.install()
windows.install()
