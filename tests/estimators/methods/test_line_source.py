import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

from support import agrees, codes, dataset, fit_simulated, ready, simulated
from thermobench.app import InputError, Setup, fit
from thermobench.estimators.experiment import Series

AIR = {"conductivity_x": 0.962, "conductivity_y": 0.256, "velocity": 0.353}


def test_the_fit_and_its_errors_are_those_of_plain_least_squares_on_every_sample():
    setup = ready("line-source-air", fit={"position_sd": None, "baseline": 20.0}, recording={"period": 2.0})
    time, columns = simulated(setup)
    after, s = time > 60, np.linspace(1e-6, 900, 9001)

    def misfit(p):
        along, across, velocity = p
        found = []
        for sensor in setup.sensors:
            spread = (sensor.x - 1200 * velocity * s / 1.32e6) ** 2 / along + sensor.y**2 / across
            rise = scipy.integrate.cumulative_trapezoid(np.exp(-1.32e6 * spread / (4 * s)) / s, s, initial=0)
            model = 20 + 12 / (4 * np.pi * np.sqrt(along * across)) * np.interp(time[after] - 60, s, rise)
            found.append(model - columns[sensor.channel][after])
        return np.concatenate(found)

    plain = scipy.optimize.least_squares(misfit, list(AIR.values()))
    errors = np.sqrt(np.diag(np.linalg.inv(plain.jac.T @ plain.jac)) * np.mean(plain.fun**2))
    found = fit(dataset(time, columns), setup).parameters
    for name, value, error in zip(AIR, plain.x, errors, strict=True):
        assert found[name].value == pytest.approx(value, abs=0.1 * error)
        assert found[name].sd == pytest.approx(error, rel=0.1)


@settings(max_examples=15)
@given(st.floats(0.3, 3), st.floats(0.1, 0.9), st.floats(0.15, 1.5), st.sampled_from([None, 200.0]))
def test_starting_values_are_found_for_any_bed_and_for_pulses(along, ratio, velocity, duration):
    truth = {"conductivity_x": along, "conductivity_y": along * ratio, "velocity": velocity}
    setup = ready(
        "line-source-air", simulation=truth, excitation={"duration": duration, "power": 6.0}, fit={"effects": []}
    )
    found = fit_simulated(setup).parameters
    assert all(agrees(found[name], value) for name, value in truth.items())


def test_displaced_sensors_are_found_and_one_leaves_the_axis():
    true = ready("line-source-air")
    moved = [sensor.model_dump() for sensor in true.sensors]
    moved[0]["y"], moved[2]["x"] = 0.002, 0.102
    found = fit(dataset(*simulated(true.changed(sensors=moved, simulation={"noise": 0.002}))), true).parameters
    assert abs(found["y[TC2]"].value) == pytest.approx(0.002, abs=5e-4)
    assert found["x[TC4]"].value / found["x[TC3]"].value == pytest.approx(0.102 / 0.06, rel=0.003)


@pytest.mark.parametrize("y", [-0.0015, 0.0015])
def test_the_interval_of_a_sensor_near_the_axis_spans_both_sides(y):
    nominal = ready("line-source-air")
    moved = [sensor.model_dump() for sensor in nominal.sensors]
    moved[0]["y"] = y
    found = fit(dataset(*simulated(nominal.changed(sensors=moved))), nominal).parameters
    assert found["y[TC2]"].low < y < found["y[TC2]"].high
    assert found["y[TC6]"].low > 0 > found["y[TC7]"].high


def test_only_the_priors_fix_the_scale_and_a_flowmeter_tightens_it():
    setup = ready("line-source-air", simulation={"noise": 0.001})
    time, columns = simulated(setup)
    alone = fit(dataset(time, columns), setup).parameters["velocity"]
    assert alone.sd / alone.value == pytest.approx(0.001 / np.linalg.norm([s.x for s in setup.sensors]), rel=0.15)
    assert alone.shares["positions"] > 0.95
    data = dataset(time, columns)
    data.channels["u"] = Series(time, 0 * time + 0.353, "m/s")
    assert fit(data, setup.changed(fit={"flow": "u", "flow_sd": 2e-4})).parameters["velocity"].sd < 2.1e-4


@pytest.mark.parametrize(("drift", "widest"), [("before", (0.06, 0.05, 0.05)), ("fitted", (0.01, 0.01, 0.01))])
def test_both_drift_corrections_with_a_reference(drift, widest):
    setup = ready("line-source-air", simulation={"noise": 0.002}, fit={"position_sd": None})
    time, columns = simulated(setup)
    wander = 0.2 * np.sin(time / 50)
    columns = {name: value + wander + 2e-4 * (n - 2) * time for n, (name, value) in enumerate(columns.items())}
    data = dataset(time, columns | {"TC1": 19 + wander})
    assert "lack-of-fit" in codes(fit(data, setup))
    found = fit(data, setup.changed(fit={"reference": "TC1", "drift": drift})).parameters
    for (name, value), most in zip(AIR.items(), widest, strict=True):
        assert agrees(found[name], value) and found[name].sd < most * value


def test_with_no_flow_it_is_the_dual_needle_probe():
    time = np.arange(-10, 120, 0.5)
    rise = 50 / (4 * np.pi * 1.1) * scipy.special.exp1(0.006**2 * 2.4e6 / (4 * 1.1 * np.maximum(time, 1e-9)))
    table = {"method": "line-source", "sensors": [{"channel": "T", "x": 0.006}], "known": {"velocity": 0.0}}
    setup = Setup.from_dict(
        table | {"excitation": {"start": 0.0, "power": 2.0, "length": 0.04}, "fit": {"isotropic": True}}
    )
    found = fit(
        dataset(time, {"T": 20 + rise + np.random.default_rng(0).normal(0, 0.005, len(time))}), setup
    ).parameters
    assert agrees(found["conductivity"], 1.1) and agrees(found["heat_capacity"], 2.4e6)


def test_the_peclet_number():
    found = fit_simulated(ready("line-source-air")).parameters
    assert found["peclet"].value == pytest.approx(1200 * found["velocity"].value * 0.002 / 0.026)


def test_a_sensor_on_the_wire_is_refused():
    setup = ready("line-source-air")
    with pytest.raises(InputError, match="TC2 lies on the wire"):
        fit(dataset(*simulated(setup)), setup.changed(sensors=[{"channel": "TC2"}]))


@pytest.mark.parametrize("left_out", [[], ["wall", "upstream"]])
@pytest.mark.parametrize("warm", [None, "wall", "upstream"])
def test_thermocouples_at_the_wall_and_upstream_decide_those_checks(warm, left_out):
    setup = ready("line-source-air", fit={"position_sd": None}, recording={"period": 3.0})
    watchers = [{"channel": "wall", "x": 0.1, "y": -0.09}, {"channel": "upstream", "x": -0.05}]
    setup = setup.changed(sensors=[*setup.to_dict()["sensors"], *watchers])
    time, columns = simulated(setup)
    if warm:
        columns[warm] += 0.15 * np.clip((time - 500) / 300, 0, 1)
    checks = {c.name: c for c in fit(dataset(time, columns), setup.changed(fit={"exclude": left_out})).checks}
    for channel, name in (("wall", "Heat clear of the wall"), ("upstream", "Heat clear of the upstream sensors")):
        assert checks[name].passed is (channel != warm) and checks[name].text.startswith(f"{channel} rises")
