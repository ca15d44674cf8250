import tomllib

import pytest

from support import agrees, dataset, fit_simulated, ready, simulated
from thermobench.app import FitError, InputError, fit
from thermobench.app.setups.shelf import resource

NAME = "volumetric_coefficient"


@pytest.mark.parametrize("estimator", ["two-temperature", "time-constant", "discrete", "smoothed"])
@pytest.mark.parametrize("step", [20.0, -20.0])
def test_temperature_steps_up_and_down(estimator, step):
    setup = ready("slab-temperature-step", excitation={"temperature_step": step})
    found, truth = fit_simulated(setup, estimator=estimator).parameters, setup.simulation.truth[NAME]
    for name in (NAME,) if estimator == "two-temperature" else (NAME, f"{NAME}_solid"):
        assert agrees(found[name], truth) and found[name].value == pytest.approx(truth, rel=0.1)


@pytest.mark.parametrize(
    ("estimator", "flux", "part"),
    [("two-temperature", -600.0, "all"), ("discrete", 600.0, "short"), ("smoothed", -600.0, "long")],
)
def test_radiant_steps_and_parts_of_the_response(estimator, flux, part):
    result = fit_simulated(
        ready("slab-radiant-step", excitation={"flux": flux}, fit={"part": part}), estimator=estimator
    )
    assert agrees(result.parameters[NAME], 1500) and result.parameters[NAME].sd < 150
    assert ("Local coefficient against depth" in [plot.title for plot in result.plots]) == (part != "all")


def test_fluid_sensors_alone_do_for_the_full_model_and_not_for_a_balance():
    setup = ready("slab-radiant-step")
    setup = setup.changed(sensors=[s for s in setup.to_dict()["sensors"] if s["phase"] == "fluid"])
    assert agrees(fit_simulated(setup).parameters[NAME], 1500)
    with pytest.raises(InputError, match="needs a solid sensor"):
        fit_simulated(setup, estimator="discrete")


def test_a_time_constant_that_is_too_short_has_no_solution():
    setup = ready("slab-temperature-step")
    with pytest.raises(FitError, match="no solution"):
        fit(dataset(*simulated(setup)), setup.changed(known={"solid_heat_capacity": 6e6}), estimator="time-constant")


def test_a_solid_that_is_not_uniform_gives_no_time_constant():
    setup = ready("slab-temperature-step", known={"solid_conductivity": 0.05}, simulation={NAME: 8000.0})
    with pytest.raises(FitError, match="not nearly uniform"):
        fit_simulated(setup, estimator="time-constant")


def test_the_result_stands_beside_all_the_published_laws():
    table = tomllib.loads(resource("slab_correlations.toml").read_text("utf-8"))
    assert (sum(len(material["laws"]) for material in table["material"]), len(table["literature"])) == (23, 5)
    (plot,) = (p for p in fit_simulated(ready("slab-radiant-step")).plots if p.title == "Beside published laws")
    assert len(plot.traces) == 29 and all((trace.y > 0).all() for trace in plot.traces)
