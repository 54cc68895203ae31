"""Expected failures and variances, against quadrature, matrix exponentials and closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats

from lifetest.errors import InputError
from lifetest.models import freund, location_scale

SIZES, TIMES = [400, 300, 300], [60, 40, 25]
TEN = [0.02, 0.04, 0.06, 0.09, 0.12, 0.035, 0.05, 0.10, 0.13, 0.15]
LIVES = {
    "normal": ((40, 12), lambda p: stats.norm(*p)),
    "lognormal": ((4, 0.7), lambda p: stats.lognorm(p[1], scale=math.exp(p[0]))),
    "weibull": ((2.5, 70), lambda p: stats.weibull_min(p[0], scale=p[1])),
}


@pytest.mark.parametrize("model", LIVES)
def test_variances_invert_the_mean_square_of_the_score(model):
    truth, life = LIVES[model]
    steps = 1e-5 * np.diag(truth)
    nudged = [(life(truth + h), life(truth - h), 2 * h.sum()) for h in steps]

    def square(method, t):
        score = [(getattr(up, method)(t) - getattr(low, method)(t)) / h for up, low, h in nudged]
        return np.einsum("i...,j...->ij...", score, score)

    information = 0
    for size, time in zip(SIZES, TIMES, strict=True):
        ages = np.linspace(life(truth).ppf(1e-14), time, 20_001)
        failed = integrate.simpson(square("logpdf", ages) * life(truth).pdf(ages), x=ages)
        information += size * (failed + square("logsf", time) * life(truth).sf(time))
    assert location_scale.expected_variances(model, truth, SIZES, TIMES) == pytest.approx(
        np.diag(np.linalg.inv(information)), rel=1e-4
    )
    assert location_scale.expected_failures(model, truth, SIZES, TIMES) == pytest.approx(
        life(truth).cdf(TIMES) @ SIZES
    )


def test_a_test_too_short_to_see_a_failure_has_no_variance():
    assert location_scale.expected_failures("normal", (1000, 1), [10], [5]) == 0
    assert np.isnan(location_scale.expected_variances("normal", (1000, 1), [10], [5])).all()


def markov_failures(rates, time, change):
    """Five states of the pair, and ten more that count the failures at each rate."""
    whole, a_alone, b_alone, a_late, b_late = range(5)
    before = [(0, whole, b_alone), (5, whole, a_alone), (2, a_alone, None), (7, b_alone, None)]
    after = [(1, whole, b_late), (6, whole, a_late), (3, a_alone, None), (8, b_alone, None)]
    after += [(4, a_late, None), (9, b_late, None)]
    state = np.eye(15)[0]
    for moves, length in ((before, min(time, change)), (after, max(time - change, 0))):
        generator = np.zeros((15, 15))
        for rate, source, target in moves:
            generator[source, source] -= rates[rate]
            generator[source, 5 + rate] += rates[rate]
            if target is not None:
                generator[source, target] += rates[rate]
        state = state @ linalg.expm(generator * length)
    return state[5:]


@pytest.mark.parametrize("change", [15, 30, 100])
@pytest.mark.parametrize("scale", [1e-5, 1, 30])
def test_pairs_follow_the_markov_chain_whichever_side_of_the_change_a_batch_ends(change, scale):
    rates = scale * np.array(TEN)
    chain = np.array([markov_failures(rates, time, change) for time in TIMES])
    assert freund.expected_failures(rates, SIZES, TIMES, change) == pytest.approx(
        SIZES @ chain, rel=1e-7, abs=1e-14
    )


@pytest.mark.parametrize("alone", [0.06, 0.055, 0.055 + 1e-12, 1e-9])
def test_four_rates_even_where_a_lone_rate_equals_the_total(alone):
    rates = np.array([0.02, alone, 0.035, 0.09])
    chain = [markov_failures(np.repeat(rates, [2, 3, 2, 3]), time, 100) for time in TIMES]
    failures = (SIZES @ np.array(chain))[[0, 2, 5, 7]]
    assert freund.expected_variances(rates, SIZES, TIMES) == pytest.approx(
        rates**2 / failures, rel=1e-9, abs=0
    )


def test_a_state_beyond_every_batch_has_infinite_variance():
    assert np.isinf(freund.expected_variances(TEN, SIZES, TIMES, 100)[[1, 3, 4]]).all()


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (freund.expected_failures, (TEN, SIZES, TIMES), "10 values where 4"),
        (freund.expected_failures, ([1, 1, 1, -1], SIZES, TIMES), "between 0 and"),
        (freund.expected_failures, (TEN, SIZES, TIMES, 0), "positive age"),
        (location_scale.expected_failures, ("normal", (1, 0), SIZES, TIMES), "sd must"),
        (location_scale.expected_failures, ("gamma", (1, 1), SIZES, TIMES), "unknown model"),
        (location_scale.expected_variances, ("weibull", (1, 1), SIZES, [1]), "1 values where 3"),
    ],
)
def test_bad_guesses(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
