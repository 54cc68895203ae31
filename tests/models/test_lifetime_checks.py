import math

import numpy as np
import pytest

from lifetest.inference.arrays import as_lifetimes
from lifetest.models.lifetime_checks import aic, compare, goodness_of_fit, plotting_positions
from lifetest.simulation.staggered import SCENARIOS, draw_units


def test_plotting_positions_allow_for_censoring():
    _, complete = plotting_positions(as_lifetimes([1, 2, 3, 4], None, None))
    assert complete == pytest.approx([1 / 8, 3 / 8, 5 / 8, 7 / 8])
    ages, shares = plotting_positions(as_lifetimes([1, 2, 3, 4], [1, 0, 1, 0], None))
    assert (ages.tolist(), shares.tolist()) == ([1, 3], [1 / 8, (1 / 4 + 5 / 8) / 2])


def test_a_model_that_cannot_be_fitted_gives_its_reason():
    fits, refused = compare(as_lifetimes([0, 1, 2], None, None))
    assert list(fits) == ["exponential", "normal"]
    assert "age 0" in refused["weibull"]
    assert aic(fits["exponential"]) == pytest.approx(2 + 6)
    assert aic(fits["normal"]) == pytest.approx(4 + 3 * math.log(2 * math.pi * 2 / 3) + 3)


def test_goodness_of_fit_by_hand():
    fit = compare(as_lifetimes([1, 3, 5], None, [5, 5, 5])).fits["exponential"]
    # The bands end at 2 and 4, and hold 25, 15 and 5 of the time at risk, at the rate 1/3.
    deviance = 10 * sum(math.log(5 / (exposure / 3)) for exposure in (25, 15, 5))
    test = goodness_of_fit(fit)
    assert (test.statistic, test.df) == pytest.approx((deviance, 2))


@pytest.mark.parametrize("name", ["Exponential", "Normal", "Lognormal", "Weibull"])
def test_goodness_of_fit_rarely_rejects_the_true_model(name):
    test = SCENARIOS[name].with_units(100)
    samples = zip(*draw_units(np.random.default_rng(1), 200, test), strict=True)
    fits = [compare(as_lifetimes(*sample, None)).fits[test.model] for sample in samples]
    assert np.mean([goodness_of_fit(fit).p_value < 0.05 for fit in fits]) < 0.09


def test_two_failure_modes_fit_no_model():
    life = np.random.default_rng(2).normal([100, 1000], [20, 100], (50, 2)).ravel()
    fits = compare(as_lifetimes(life, None, None)).fits.values()
    assert max(goodness_of_fit(fit).p_value for fit in fits) < 1e-6
