import numpy as np
import pytest
from scipy import stats

from lifetest.inference.rates import Rates

FAILURES = np.array([1.0, 3, 40, 1e6])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
@pytest.mark.parametrize("grouped", [False, True])
def test_interval_ends_lie_on_scipys_likelihood_contour(scale, grouped):
    survived = np.array([1.0, 1e4, 25, 3e6])
    rates = Rates(FAILURES, survived * scale, scale * grouped)

    def log_likelihood(rate):
        if grouped:
            return stats.binom.logpmf(FAILURES, FAILURES + survived, -np.expm1(-rate * scale))
        return stats.poisson.logpmf(FAILURES, rate * survived * scale)

    for end in rates.bounds(0.9):
        deviance = 2 * (log_likelihood(rates.estimate) - log_likelihood(end))
        assert deviance == pytest.approx(stats.chi2.ppf(0.9, 1), rel=1e-6)


def test_covers_agrees_with_the_interval():
    rates = Rates(np.arange(30.0), np.full(30, 100.0))
    lower, upper = rates.bounds(0.95)
    for truth in (0.02, 0.031, 0.15):
        assert (rates.covers(truth, 0.95) == ((lower <= truth) & (truth <= upper))).all()


def test_a_derived_quantity_that_is_one_rate_has_that_rates_interval():
    rates = Rates(np.array([4.0, 9]), np.array([100.0, 50]))
    derived, direct = rates.derived(lambda r: r[1], 0.95), rates.estimates("ab", 0.95)["b"]
    assert derived.se == pytest.approx(direct.se)
    assert derived.interval() == pytest.approx(direct.interval(), rel=1e-6)
