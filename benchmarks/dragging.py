"""How quickly the fit follows a dragged window, beside a whole fit of each window."""

from timing import CASES  # isort: skip

import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

import thermobench as tb
from thermobench.app.gui.jobs import tasks

NAMES = (
    "line-source-air",
    "hot-wire-two-layers",
    "lumped-fouled-wire",
    "column-coarse-gravel",
    "slab-radiant-step",
    "tube-ash",
)


def timed(function, *arguments, **options):
    began = time.process_time()
    return function(*arguments, **options), time.process_time() - began


def main():
    print(f"{'Case':24}{'quick fit':>12}{'whole fit':>12}{'ratio':>8}   largest difference")
    for name in NAMES:
        with tempfile.TemporaryDirectory() as folder:
            setup = tb.load_setup(CASES / name / "setup.toml").changed(fit={"effects": "auto"})
            tb.export(CASES / name / "data.csv", path := Path(folder, "a.run"), setup)
            run = tb.open_data(path)
            earlier = tb.fit(run)
            first, last = earlier.window
            windows = [(first, float(end)) for end in np.linspace(last, 0.7 * last, 7)]
            quick = [timed(tasks.follow, path, run.setup, earlier, window) for window in windows]
            whole, seconds = timed(tb.fit, run, window=windows[-1])
        main_results = {key: e for key, e in whole.parameters.items() if e.main and e.sd}
        worst = max(abs(quick[-1][0].parameters[key].value - e.value) / e.sd for key, e in main_results.items())
        each = median(taken for _, taken in quick)
        print(f"{name:24}{1e3 * each:9.0f} ms{1e3 * seconds:9.0f} ms{each / seconds:8.2f}   {worst:.2f} errors")


if __name__ == "__main__":
    main()
