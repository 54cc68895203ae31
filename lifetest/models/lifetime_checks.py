"""Which of the four life distributions suits a sample, and whether it fits at all."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from lifetest.errors import InputError, RowError
from lifetest.inference.arrays import Floats, Lifetimes
from lifetest.inference.nonparametric import kaplan_meier
from lifetest.inference.rates import Rates
from lifetest.inference.result import HypothesisTest, chi_square_test
from lifetest.models.exponential import ExponentialFit, fit_exponential
from lifetest.models.location_scale import LocationScaleFit, fit_lognormal, fit_normal, fit_weibull

LifetimeFit: TypeAlias = ExponentialFit | LocationScaleFit

_FITS: dict[str, Callable[..., LifetimeFit]] = {
    "exponential": fit_exponential,
    "normal": fit_normal,
    "lognormal": fit_lognormal,
    "weibull": fit_weibull,
}
_FAILURES_PER_BAND = 5
_MAX_BANDS = 10


class Comparison(NamedTuple):
    """By model: its fit, or the reason why it has none."""

    fits: dict[str, LifetimeFit]
    refused: dict[str, str]


def compare(sample: Lifetimes) -> Comparison:
    """Fit every life distribution to one sample."""
    comparison = Comparison({}, {})
    for model, fit in _FITS.items():
        try:
            comparison.fits[model] = fit(sample.time, sample.failed, sample.count)
        except InputError as error:
            comparison.refused[model] = error.problem if isinstance(error, RowError) else str(error)
    return comparison


def aic(fit: LifetimeFit) -> float:
    """Akaike's criterion: smaller is better."""
    return 2 * (1 if fit.model == "exponential" else 2) - 2 * fit.log_likelihood


def plotting_positions(sample: Lifetimes) -> tuple[Floats, Floats]:
    """Each distinct failure age, and the share failed at the middle of its Kaplan–Meier step."""
    curve = kaplan_meier(sample)
    failed = 1 - curve.reliability
    return curve.time, (failed + np.r_[0, failed[:-1]]) / 2


def goodness_of_fit(fit: LifetimeFit) -> HypothesisTest:
    """Compare the failures in bands of age with the fitted hazard of the units then at risk.

    The statistic is the deviance of a model that multiplies the hazard by a free factor in each
    band. The parameters are not refitted, so they use up less than a degree of freedom each.
    Taking off only one errs on the side of a large p-value.
    """
    sample = fit.sample
    bands = min(sample.failures // _FAILURES_PER_BAND, _MAX_BANDS)
    if bands < 3:
        return chi_square_test(0, 0)
    curve = kaplan_meier(sample)
    failed_by = curve.failures.cumsum()
    last = np.unique(np.searchsorted(failed_by, np.arange(1, bands) * failed_by[-1] / bands))
    last = last[last < curve.time.size - 1]
    # A band ends half way between two failure ages, which is fair to ages that were rounded.
    ends = fit.cumulative_hazard((curve.time[last] + curve.time[last + 1]) / 2)
    hazard = fit.cumulative_hazard(np.where(sample.count > 0, sample.time, 0))
    expected_by = [sample.count @ np.minimum(hazard, end) for end in (*ends, np.inf)]
    observed = np.diff(np.r_[0, failed_by[last], failed_by[-1]])
    factors = Rates(observed, np.diff(expected_by, prepend=0).clip(min=1e-200))
    return chi_square_test(float(factors.deviance(np.ones(observed.size)).sum()), last.size)
