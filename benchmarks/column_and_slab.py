"""Each fit of the column and slab cases, and how time and memory grow with the samples."""

from timing import CASES, best, case, peak_memory  # isort: skip

import json
from functools import partial

import numpy as np

from thermobench.app import fit, load_setup
from thermobench.app.analysis.designs import build_design
from thermobench.app.setups.shelf import resource
from thermobench.estimators import whole_fit


def growth(name):
    setup, costs = load_setup(resource("setups", f"{name}.toml")), []
    for factor in (1, 10):
        design = build_design(setup.changed(recording={"period": setup.recording.period / factor}))
        one_fit = partial(whole_fit.fit, design.method, design.draw(np.random.default_rng(0)))
        costs.append((best(one_fit, 3), peak_memory(one_fit)))
    time, memory = np.divide(costs[1], costs[0])
    print(f"{name}, ten times the samples: {time:.1f} times the time, {memory:.1f} times the memory")


def main():
    case("column-coarse-gravel")
    for folder in sorted([*CASES.glob("column-*"), *CASES.glob("slab-*")]):
        for check in json.loads((folder / "expected.json").read_text()):
            time = best(partial(fit, folder / "data.csv", folder / "setup.toml", estimator=check["estimator"]), 3)
            print(f"{folder.name}, {check['estimator']}: {time:.2f} s, reading and checklist included")
    growth("column-coarse-gravel")
    growth("slab-temperature-step")


if __name__ == "__main__":
    main()
