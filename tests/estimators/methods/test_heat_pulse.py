import numpy as np
import pytest
from scipy.integrate import quad

from support import agrees, codes, dataset, fit_simulated, ready
from thermobench.app import InputError, fit

TIME = np.arange(0, 180.0)


def pulse(x, diffusivity, velocity, seed=0):
    def integrand(s):
        return 8e-5 * np.exp(-((x - velocity * s) ** 2) / (4 * diffusivity * s)) / (4 * np.pi * diffusivity * s)

    rise = [quad(integrand, max(t - 33, 0), t - 30)[0] if t > 30 else 0.0 for t in TIME]
    return 18 + np.array(rise) + np.random.default_rng(seed).normal(0, 0.003, len(TIME))


def between_needles(diffusivity, velocity):
    return dataset(
        TIME, {"upper": pulse(0.006, diffusivity, velocity), "lower": pulse(-0.006, diffusivity, velocity, 1)}
    )


@pytest.mark.parametrize("diffusivity", [1.5e-7, 1e-6])
@pytest.mark.parametrize("velocity", [-5e-4, -3e-5, 0, 1e-6, 2e-4])
def test_the_flow_is_found_in_either_direction(diffusivity, velocity):
    result = fit(between_needles(diffusivity, velocity), ready("line-source-heat-pulse"))
    found = result.parameters
    assert agrees(found["diffusivity"], diffusivity) and agrees(found["front_velocity"], velocity)
    assert found["diffusivity"].sd < 0.02 * diffusivity and result.grade != "unreliable"


def test_heat_capacities_give_the_conductivity_and_the_flow():
    priors = {"heat_capacity": {"value": 2.5e6, "sd": 2.5e5}}
    setup = ready("line-source-heat-pulse", known={"fluid_heat_capacity": 4.18e6}, priors=priors)
    found = fit(between_needles(2.5e-7, -3e-5), setup).parameters
    for name, truth in (("conductivity", 0.625), ("darcy_velocity", -3e-5 * 2.5 / 4.18)):
        assert found[name].value == pytest.approx(truth, rel=0.02)
        assert found[name].sd == pytest.approx(0.1 * abs(truth), rel=0.05)


def test_one_needle_cannot_tell_the_direction():
    setup = ready("line-source-heat-pulse", fit={"exclude": ["lower"]})
    result = fit(between_needles(2.5e-7, 1e-4), setup)
    velocity = result.parameters["front_velocity"]
    assert velocity.low < -0.9e-4 and velocity.high > 0.9e-4 and "unknown-direction" in codes(result)


def test_a_forgotten_power_is_not_taken_for_a_pulse():
    with pytest.raises(InputError, match=r"needs \[excitation\] power"):
        fit_simulated(ready("line-source-air", excitation={"power": None}))
