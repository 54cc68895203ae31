import json
import math

import numpy as np
import pytest

import lifetest
from lifetest import InputError, plan

CYCLE = {"guess": {"rate_1": 0.006, "rate_2": 0.012}, "durations": [16, 8]}


def test_exponential_plan_by_hand():
    # Half the units fail, so 100 give a relative standard error of 1/√50.
    result = plan("exponential", {"rate": math.log(2)}, [(100, 1)], precision=0.1)
    forecast = result.forecasts["rate"]
    assert forecast.failures == pytest.approx(50)
    assert forecast.precision == pytest.approx(1.959964 / math.sqrt(50))
    assert result.sizes_needed == (769,)
    assert json.loads(result.to_json())["forecasts"]["rate"]["units_needed"] == 769


def test_uncensored_normal_plan_has_the_textbook_errors():
    forecasts = plan("normal", {"sd": 10, "mean": 100}, [(25, 1e4)]).forecasts
    assert forecasts["mean"].se == pytest.approx(2)
    assert forecasts["sd"].se == pytest.approx(math.sqrt(2))


def test_lognormal_precision_does_not_depend_on_the_unit_of_time():
    hours, minutes = (
        plan("lognormal", {"mean_log": math.log(k), "sd_log": 1}, [(50, k)]).forecasts["mean_log"]
        for k in (1, 60)
    )
    assert hours.precision == pytest.approx(minutes.precision)


@pytest.mark.parametrize(
    ("model", "guess"),
    [
        ("exponential", {"mean_life": 40}),
        ("weibull", {"shape": 2, "scale": 50}),
        ("freund", {"rate_a": 0.02, "rate_a_alone": 0.06, "rate_b": 0.03, "rate_b_alone": 0.09}),
    ],
)
def test_the_sizes_needed_meet_the_goal_and_smaller_ones_do_not(model, guess):
    sizes = np.array(plan(model, guess, [30, 60, 10, 25], precision=0.15).sizes_needed)

    def worst(units):
        forecasts = plan(model, guess, np.c_[units, [60, 25]]).forecasts.values()
        return max(forecast.precision for forecast in forecasts)

    assert worst(sizes) <= 0.15 < worst(sizes - 1)


def test_removals_follow_the_recursion():
    result = plan("periodic", batches=[100, 48], removals=[10, 0, 20], **CYCLE)
    q1, q2 = math.exp(-0.096), math.exp(-0.096)
    begun = [100, 100 * q1 - 10, (100 * q1 - 10) * q2]
    begun.append(begun[2] * q1 - 20)
    assert result.forecasts["rate_1"].failures == pytest.approx((1 - q1) * sum(begun[::2]))
    assert result.forecasts["rate_2"].failures == pytest.approx((1 - q2) * sum(begun[1::2]))


def test_a_plan_at_the_estimates_gives_the_fits_design_errors():
    fitted = lifetest.fit(
        "periodic", lifetest.example_path("tubes-staggered.csv"), durations=[16, 8]
    )
    guess = {name: fitted.estimates[name].estimate for name in ("rate_1", "rate_2")}
    batches = [(25, 24 * cycles) for cycles in (4, 3, 2, 1)]
    result = plan("periodic", guess, batches, durations=[16, 8], counts_only=True)
    assert result.forecasts["rate_2"].se ** 2 == pytest.approx(0.7591e-5, rel=1e-4)
    assert result.forecasts["rate_1"].se == pytest.approx(fitted.estimates["rate_1"].expected_se)


def test_the_last_removal_takes_whatever_is_left():
    closed = plan("periodic", batches=[100, 48], removals=[10, 0, 20, 70], **CYCLE)
    assert closed == plan("periodic", batches=[100, 48], removals=[10, 0, 20], **CYCLE)
    alone = plan("periodic", batches=[100, 48], removals=[0, 0, 0, 100], **CYCLE)
    assert alone == plan("periodic", batches=[100, 48], **CYCLE)


def test_counting_needs_survivors_as_well_as_failures():
    design = {"batches": [100, 24], "durations": [16, 8]}
    harsh = {"rate_1": 0.01, "rate_2": 1}
    (warning,) = plan("periodic", harsh, counts_only=True, **design).warnings
    assert "survivors of the phase for rate_2" in warning
    assert not plan("periodic", harsh, **design).warnings
    with pytest.raises(InputError, match="no unit is expected to survive phase 2"):
        plan("periodic", harsh | {"rate_2": 100}, counts_only=True, **design)


def test_few_expected_failures_are_warned_of():
    assert "fewer than 10" in plan("exponential", {"rate": 0.1}, [20, 1]).warnings[0]
    assert not plan("exponential", {"rate": 0.1}, [200, 1]).warnings


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        ("masked", {"guess": {}}, "unknown model"),
        ("normal", {"guess": {"mean": 5}}, "needs a value for sd"),
        ("normal", {"guess": {"maen": 5, "sd": 1}}, "Did you mean 'mean'"),
        ("normal", {"guess": {"mean": 5e3, "sd": 1}}, "say nothing about mean"),
        ("exponential", {"guess": {"rate": 1, "mean_life": 1}}, "either rate or mean_life"),
        ("exponential", {"guess": {"rate": 0}}, "must lie between"),
        ("exponential", {"guess": {"rate": 1}, "precision": 20}, "such as 0.2"),
        ("exponential", {"guess": {"rate": 1}, "precision": 1e-200}, "more than 1e\\+15 units"),
        ("exponential", {"guess": {"rate": 1}, "durations": [1]}, "no option --durations"),
        ("exponential", {"guess": {"rate": 1}, "batches": [1, 2, 3]}, "pairs"),
        ("periodic", CYCLE | {"batches": [9, 10]}, "say nothing about rate_2"),
        ("periodic", CYCLE | {"batches": [9, 30], "counts_only": True}, "end of a phase"),
        ("periodic", CYCLE | {"removals": [95]}, "too few units"),
        ("periodic", CYCLE | {"removals": [1] * 5}, "after the test has ended"),
        ("periodic", CYCLE | {"removals": [1], "batches": [9, 24, 9, 48]}, "one batch"),
    ],
)
def test_bad_plans_say_why(model, arguments, message):
    with pytest.raises(InputError, match=message):
        plan(model, **{"batches": [100, 48]} | arguments)
