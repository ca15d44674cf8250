import numpy as np
import pytest

from support import agrees, codes, dataset, ready, write_table
from thermobench.app import InputError, compare, fit

CLEAN = (0.011752, 0.065312)


def curve(conductance, capacitance, period=0.2, end=110.0, ambient=20.0, seed=0):
    time = np.arange(0, end, period)
    rise = -0.02 / conductance * np.expm1(-np.maximum(time - 10, 0) * conductance / capacitance)
    return time, {"TC1": ambient + rise + np.random.default_rng(seed).normal(0, 0.003, len(time))}


@pytest.fixture
def setup(tmp_path):
    """Its clean run differs in sampling, length and ambient temperature."""
    path = write_table(tmp_path / "clean.csv", *curve(*CLEAN, period=0.25, end=140.0, ambient=23.5, seed=1))
    return ready("lumped-fouled-wire", fit={"clean": str(path)})


def fouled(conductance_change, capacitance_change):
    return dataset(*curve(CLEAN[0] * (1 + conductance_change), CLEAN[1] * (1 + capacitance_change)))


def test_the_papers_wire_by_every_estimator(setup):
    results = compare(fouled(-0.137, 0.536), setup)
    first_order = {"moments": (-0.126, 0.44), "steady": (-0.159, 0.51)}
    for name, result in results.items():
        found = [result.parameters[f"{key}_change"].value for key in ("conductance", "capacitance")]
        assert found == pytest.approx(first_order.get(name, (-0.137, 0.536)), rel=0.05), name
        assert ("first-order-limit" in codes(result)) == (name in first_order)
    assert len(results) == 5 and results["moments"].parameters["condition_number"].value > 1


def test_a_small_change_is_within_the_first_order(setup):
    for name, result in compare(fouled(-0.02, 0.04), setup).items():
        assert agrees(result.parameters["conductance_change"], -0.02) and "first-order-limit" not in codes(result), name


def test_the_fouling_resistance_and_the_deposits_thickness(setup):
    found = fit(fouled(-0.137, 0.536), setup).parameters
    assert agrees(found["fouling_resistance"], 0.00026 / CLEAN[0] * (1 / 0.863 - 1))
    shell = np.pi * 0.278 * ((0.000149 + found["deposit_thickness"].value) ** 2 - 0.000149**2)
    assert 2e6 * shell == pytest.approx(0.536 * CLEAN[1], rel=0.01)
    assert found["conductance_change"].shares["clean run"] > 0.2


def test_rescaling_needs_neither_the_power_nor_the_area(setup):
    result = fit(fouled(-0.137, 0.536), setup.changed(excitation={"power": None}, known=None))
    assert result.estimator == "rescaled" and agrees(result.parameters["capacitance_change"], 0.536)


def test_a_comparison_with_no_clean_run_says_what_to_give():
    with pytest.raises(InputError, match=r"\[fit\] clean"):
        fit(fouled(0, 0), ready("lumped-fouled-wire"), estimator="moments")


@pytest.mark.parametrize("estimator", ["least-squares", "linearised"])
def test_a_lag_is_allowed_for_in_the_clean_run_too(tmp_path, estimator):
    def slow(conductance, capacitance):
        time, tau = np.arange(0, 110, 0.2), capacitance / conductance
        t = np.maximum(time - 10, 0)
        rise = 0.02 / conductance * (1 - (tau * np.exp(-t / tau) - 0.8 * np.exp(-t / 0.8)) / (tau - 0.8))
        return time, {"TC1": 20 + rise + np.random.default_rng(0).normal(0, 0.003, len(time))}

    clean = write_table(tmp_path / "clean.csv", *slow(*CLEAN))
    setup = ready(
        "lumped-fouled-wire", fit={"clean": str(clean), "effects": []}, priors={"lag": {"value": 1, "sd": 0.5}}
    )
    found = fit(dataset(*slow(0.01, 0.1)), setup, estimator=estimator).parameters
    assert agrees(found["lag"], 0.8) and agrees(found["capacitance"], 0.1)
    assert found["clean_capacitance"].value == pytest.approx(CLEAN[1], rel=0.005)
