import numpy as np
import pytest

from thermobench.models import hot_wire, line_source, lumped

PROBE = hot_wire.Probe(0.0015, 0.15, 1e6, 0.0021, 0.2, 1.6e6, 0.001)
GROUND = hot_wire.Ground([0, 0.08, 0.16], [0.6, 0.13], [4e6, 1e6])
MODELS = {
    "radial": lambda t: hot_wire.radial_rise(PROBE, 0.6, 4e6, t),
    "layered": lambda t: hot_wire.layered_rise(PROBE, GROUND, [0.07, 0.09], t)[1],
    "cylinder": lambda t: hot_wire.cylinder_rise(hot_wire.Cylinder(0.002, 20), 0.6, 4e6, 0.1, t),
    "line source": lambda t: line_source.temperature_rise(line_source.Bed(0.9, 0.25, 0.3, 1e6, 1200), 0.003, 0, t),
    "lumped": lambda t: lumped.temperature_rise(0.012, 0.65, t),
}


@pytest.mark.parametrize("times", [[], 30, 0, -1.0, [0, -5], [300, -1, 30, 0, 30], [[300, 0], [-2, 30]], (30, 300)])
@pytest.mark.parametrize("name", MODELS)
def test_a_model_takes_any_times(name, times):
    early, late = MODELS[name](np.array([30.0, 300.0]))
    assert 0 < early < late
    expected = np.select([np.equal(times, 30), np.equal(times, 300)], [early, late])
    found = MODELS[name](times)
    assert np.shape(found) == np.shape(times)
    assert found == pytest.approx(expected, rel=1e-4)
