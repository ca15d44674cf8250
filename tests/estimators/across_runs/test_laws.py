import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from thermobench.errors import FitError
from thermobench.estimators.across_runs.forms import FORMS
from thermobench.estimators.across_runs.laws import Points, fit_law

X = np.array([10.0, 16, 25, 40, 55, 70])
DAYS = np.array([0.0, 3, 7, 14, 25, 45, 70])
CASES = {
    "proportional": (X, lambda x, c: c * x, [0.17]),
    "line": (X, lambda x, a, b: a + b * x, [6.0, 0.11]),
    "power": (X, lambda x, c, n: c * x**n, [2.0, 0.8]),
    "offset-power": (X, lambda x, a, c, n: a + c * x**n, [7.0, 0.2, 1.45]),
    "asymptotic": (DAYS, lambda x, r, tau: r * (1 - np.exp(-x / tau)), [4e-3, 15.0]),
}


def drawn(form, rng, noise=0.005):
    x, law, truth = CASES[form]
    sd = noise * (law(x, *truth) + 0.3 * law(x, *truth).mean())
    return Points(x, 0 * x, rng.normal(law(x, *truth), sd), sd)


@pytest.mark.parametrize("form", CASES)
def test_a_law_agrees_with_scipy(form):
    points, (_, formula, truth) = drawn(form, np.random.default_rng(2)), CASES[form]
    values, covariance = scipy.optimize.curve_fit(formula, points.x, points.y, truth, points.y_sd, True)
    law = fit_law(form, points)
    errors = np.sqrt(np.diag(covariance)) * max(law.scatter, 1)
    assert [e.value for e in law.coefficients.values()] == pytest.approx(values, rel=1e-4)
    assert [e.sd for e in law.coefficients.values()] == pytest.approx(errors, rel=0.03)
    assert law.y == pytest.approx(formula(law.x, *values), rel=1e-4)


@pytest.mark.parametrize(("form", "understated"), [("offset-power", 1), ("asymptotic", 1), ("power", 10)])
def test_intervals_hold_the_truth_even_where_the_bars_are_too_short(form, understated):
    rng, held = np.random.default_rng(0), []
    for _ in range(60):
        points = drawn(form, rng, 0.01)
        law = fit_law(form, Points(points.x, points.x_sd, points.y, points.y_sd / understated))
        found = [law.coefficients[name] for name in FORMS[form].names]
        held += [e.low < truth < e.high for e, truth in zip(found, CASES[form][2], strict=True)]
    assert np.mean(held) > 0.9


@given(st.sampled_from(list(CASES)), st.lists(st.floats(-5, 100), min_size=4, max_size=4), st.floats(1e-3, 30))
def test_a_positive_coefficient_has_no_negative_interval(form, y, sd):
    law = fit_law(form, Points(X[:4], 0.02 * X[:4], np.array(y), np.full(4, sd)))
    for name in FORMS[form].positive:
        found = law.coefficients[name]
        assert str(found) == "not determined" or 0 < found.low <= found.value <= found.high
        assert found.value is None or found.value > 0


def test_runs_that_contradict_the_laws_form_determine_none_of_it():
    y = 900 - 2e4 * X**-1.5  # it levels off, where the law can only grow or fall to a floor
    assert fit_law("offset-power", Points(X, 0 * X, y, 0 * X + 1)).undetermined == ["offset", "coefficient", "exponent"]


def test_fouling_that_has_not_levelled_off_has_no_asymptote():
    law = fit_law("asymptotic", Points(DAYS, 0 * DAYS, 1e-5 * DAYS, np.full(len(DAYS), 1e-5)))
    assert law.undetermined == ["asymptote", "time_constant"]


def test_fouling_that_began_before_the_first_run():
    y = 4e-3 * (1 - np.exp(-(DAYS + 6) / 15))
    found = fit_law("asymptotic", Points(DAYS, 0 * DAYS, y, np.full(len(y), 1e-5))).coefficients
    assert [e.value for e in found.values()] == pytest.approx([4e-3, y[0], 15], rel=1e-3)


def test_an_error_that_all_runs_share_does_not_average_out():
    x = np.linspace(10, 20, 25)
    apart, common = (fit_law("proportional", Points(x, 0 * x, 2 * x, 0.1 * x, 0.0, c * x)) for c in (0.0, 0.1))
    assert apart.coefficients["coefficient"].sd == pytest.approx(0.1 / 5)
    assert 0.1 < common.coefficients["coefficient"].sd < 0.11


def test_the_error_of_x_counts():
    law = fit_law("proportional", Points(X, 0.01 * X, 2 * X, 1e-6 * X))
    assert law.coefficients["coefficient"].sd == pytest.approx(0.02 / len(X) ** 0.5, rel=0.01)


def test_repeats_are_not_different_values():
    x = np.array([10.0, 10.1, 20.0, 20.2])
    with pytest.raises(FitError, match="3 different values, and has 2"):
        fit_law("offset-power", Points(x, 0 * x, x, 0.01 * x))
