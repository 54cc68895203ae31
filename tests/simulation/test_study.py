import numpy as np
import pytest

from lifetest import InputError, plan
from lifetest.simulation import periodic
from lifetest.simulation.study import Measured, performance, replicate


def draw(generator, size):
    return {"x": generator.normal(3, 2, size)}


def test_workers_never_change_a_result_but_seeds_and_streams_do():
    def run(seed=1, **options):
        return replicate(draw, 1050, seed, chunk=100, **options)["x"]

    assert np.unique(run()).size == 1050
    assert (run() == run(workers=3)).all()
    assert not np.isin(run(), np.r_[run(2), run(stream=1)]).any()


def test_monte_carlo_errors_match_normal_theory():
    estimates = np.r_[replicate(draw, 40_000, 0)["x"], np.nan]
    result = performance(estimates, 3, np.abs(estimates - 3) < 2 * 1.96)
    assert (result.used, result.missing) == (40_000, 1)
    assert result.bias.error == pytest.approx(2 / 200, rel=0.03)
    assert result.variance.error == pytest.approx(4 * np.sqrt(2) / 200, rel=0.03)
    assert result.coverage.value == pytest.approx(0.95, abs=4 * result.coverage.error)


def test_a_measurement_is_shown_to_the_precision_of_its_error():
    assert str(Measured(94.8312, 0.222)) == "94.8 (0.2)"
    assert str(Measured(-1.00412, 0.0141)) == "−1.004 (0.014)"


@pytest.mark.parametrize("replications", [1, 2.5, 10**9])
def test_unusable_replications_are_refused(replications):
    with pytest.raises(InputError, match="replications"):
        replicate(draw, replications, 0)


@pytest.mark.parametrize("kind", ["times", "counts"])
def test_simulated_periodic_tests_have_the_planned_variance(kind):
    schedule = periodic.Schedule(600, [50, 30, 0, 0])
    results = periodic.study([0.02, 0.1], [16, 8], [schedule], 4000, 5)
    guess = {"rate_1": 0.02, "rate_2": 0.1}
    design = {"durations": [16, 8], "removals": [50, 30], "counts_only": kind == "counts"}
    for phase, forecast in enumerate(
        plan("periodic", guess, [600, 48], **design).forecasts.values()
    ):
        measured = results[kind, phase + 1].variance
        assert measured.value == pytest.approx(forecast.se**2, abs=4 * measured.error)
