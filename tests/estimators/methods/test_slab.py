import tomllib

import numpy as np
import pytest

import support
from support import agrees, dataset, fit_simulated, simulated
from thermobench.app import FitError, InputError, fit
from thermobench.app.analysis.experiments import blank_experiment
from thermobench.app.setups.shelf import resource
from thermobench.estimators.methods.slab import literature

NAME = "volumetric_coefficient"


def ready(name, **changes):
    """These tests are of the method itself, so they spare the search for effects."""
    return support.ready(name, fit={"effects": []}).changed(**changes)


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


def pulse(name, **changes):
    return ready(name, excitation={"duration": 1500.0}, known={"solid_conductivity": 150.0}).changed(
        recording={"end": 3060.0}, **changes
    )


@pytest.mark.parametrize(
    ("name", "estimator", "part", "first"),
    [
        ("slab-radiant-step", "time-constant", "all", 1500),
        ("slab-radiant-step", "discrete", "short", 1470),
        ("slab-radiant-step", "smoothed", "long", 1520),
        ("slab-temperature-step", "discrete", "all", 1500),
    ],
)
def test_the_formulas_take_the_fall_after_a_switch_off(name, estimator, part, first):
    setup = pulse(name, fit={"part": part})
    setup = setup.changed(sensors=[s for s in setup.to_dict()["sensors"] if s["channel"] != "F0"])
    result, truth = fit_simulated(setup, estimator=estimator, window=(first, 3000)), setup.simulation.truth[NAME]
    assert result.window == (max(first, 1500), 3000)
    for key in (NAME, f"{NAME}_solid"):
        assert agrees(result.parameters[key], truth) and result.parameters[key].value == pytest.approx(truth, rel=0.1)


def test_the_short_part_of_a_fall_ends_after_one_time_constant():
    setup = pulse("slab-radiant-step", fit={"part": "short"})
    plots = fit_simulated(setup, estimator="discrete", window=(1500, 3000)).plots
    (local,) = (plot for plot in plots if plot.title == "Local coefficient against time")
    assert local.traces[0].x[-1] - 1500 == pytest.approx(7500 / (36 * -np.expm1(-1.25)), rel=0.05)


def published_for(setup):
    return literature.published(blank_experiment(setup))


@pytest.mark.parametrize(
    ("setup", "count", "words"),
    [
        (ready("slab-radiant-step"), 5, "rising flux"),
        (pulse("slab-radiant-step", fit={"window": [1500.0, 3000.0]}), 6, "falling flux"),
        (ready("slab-radiant-step", excitation={"flux": -600.0}, fit={"part": "long"}), 3, "falling flux, long"),
        (ready("slab-temperature-step", fit={"part": "short"}), 3, "rising temperature, short"),
    ],
)
def test_every_law_is_labelled_and_those_like_the_run_come_forward(setup, count, words):
    traces = published_for(setup)
    laws = literature.by_material(blank_experiment(setup)).values()
    assert [len({trace.label for trace in material}) for material in laws] == [8, 8, 7]
    forward = [trace for trace in traces if trace.style == "line"]
    assert forward == traces[:count] and all(words in trace.label for trace in forward)


def test_donnadieus_law_keeps_to_granular_beds_and_so_meets_the_papers_results():
    def donnadieu(porosity):
        traces = published_for(ready("slab-radiant-step", known={"porosity": porosity}))
        return next(trace for trace in traces if trace.label.startswith("Donnadieu"))

    foam, grains = donnadieu(0.9), donnadieu(0.45)
    assert "ε = 0.4" in foam.label and 521 / 2 < foam.y[0] < 521 * 2 and 2250 / 3 < foam.y[1] < 2250 * 3
    assert grains.label == "Donnadieu" and grains.y[0] == pytest.approx(
        2.62e-4 * (0.55 / 0.45**3 * 0.01 * 5e-4 / 1.53e-5) ** 1.6 * 0.026 / 5e-4 * 6 * 0.55 / 5e-4
    )


@pytest.mark.parametrize("name", ["slab-temperature-step", "slab-radiant-step"])
@pytest.mark.parametrize("coefficient", [20.0, 200.0, 1e4, 1e5])
def test_weak_and_strong_exchange_are_found_from_no_start(name, coefficient):
    setup = ready(name, known={"solid_conductivity": 1.0}, simulation={NAME: coefficient})
    assert agrees(fit_simulated(setup).parameters[NAME], coefficient)
