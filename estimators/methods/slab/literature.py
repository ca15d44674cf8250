"""Published laws for hv, each over its stated range, to draw beside a result."""

import math
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from thermobench.estimators.experiment import Experiment
from thermobench.estimators.plots import Trace


@cache
def _table() -> dict[str, Any]:
    return tomllib.loads(files("thermobench.resources").joinpath("slab_correlations.toml").read_text("utf-8"))


def published(experiment: Experiment) -> list[Trace]:
    table = _table()
    air, traces = table["air"], []
    for material in table["material"]:
        velocity = np.array(material["velocity_range"])
        label = f"Costea et al.: {material['name']}"
        for index, law in enumerate(material["laws"]):
            coefficient = law["coefficient"] * velocity ** law["exponent"]
            traces.append(Trace(velocity, coefficient, "" if index else label, "faint", label))

    diameter = experiment.known.get("grain_diameter", table["default_diameter"])
    porosity = experiment.known.get("porosity", table["default_porosity"])
    for law in table["literature"]:
        velocity = np.array(law.get("velocity_range", table["compared_range"]))
        variables = {
            "mass_flux_per_diameter": air["density"] * velocity / diameter,
            "reynolds": velocity * diameter / air["kinematic_viscosity"],
            "packing": (1 - porosity) / porosity**3,
            "conduction": air["conductivity"] / diameter * 6 * (1 - porosity) / diameter,
        }
        coefficient = law["coefficient"] * math.prod(variables[name] ** power for name, power in law["powers"].items())
        smallest, largest = law["diameter_range"]
        outside = "" if smallest <= diameter <= largest else f" (d = {1e3 * diameter:g} mm is outside its range)"
        traces.append(Trace(velocity, np.asarray(coefficient), law["authors"] + outside, "dashed", law["authors"]))
    return traces
