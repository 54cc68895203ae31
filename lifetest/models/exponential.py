"""A constant failure rate, for units that have been on test for different times."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from lifetest.errors import InputError, NoEstimateError
from lifetest.inference.arrays import (
    Floats,
    Lifetimes,
    as_age,
    as_confidence,
    as_lifetimes,
    as_number,
)
from lifetest.inference.rates import Rates, variance
from lifetest.inference.result import (
    Estimate,
    Fit,
    extrapolation_warning,
    reliability_from,
    transformed,
)
from lifetest.models.batches import as_batches, batches_of

__all__ = ["ExponentialFit", "expected_failures", "expected_variance", "fit_exponential"]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ExponentialFit(Fit):
    """The result of `fit_exponential`.

    Attributes
    ----------
    sample : Lifetimes
        The validated data.
    time_at_risk : float
        The sum of the ages of all units, failed or not.
    """

    sample: Lifetimes
    time_at_risk: float

    def reliability(self, age: float) -> Estimate:
        """Return the probability of surviving to `age`."""
        return _reliability(self.estimates["rate"], as_age(age, "the age"))

    def life(self, share: float) -> Estimate:
        """Return the age by which a `share` of units has failed: 0.1 gives the B10 life."""
        return _life(self.estimates["rate"], -math.log1p(-as_share(share)))

    def cumulative_hazard(self, ages: ArrayLike) -> Floats:
        """Return the fitted −log R at each of `ages`."""
        return self.estimates["rate"].estimate * np.asarray(ages, dtype=np.float64)

    def _extra_fields(self) -> dict[str, float]:
        return {"time_at_risk": self.time_at_risk}


def fit_exponential(
    time: ArrayLike,
    failed: ArrayLike | None = None,
    count: ArrayLike | None = None,
    *,
    confidence: float = 0.95,
    at: float | None = None,
    batches: ArrayLike | None = None,
) -> ExponentialFit:
    r"""Fit a constant failure rate to right-censored ages.

    With :math:`d` failures in a total time at risk :math:`W`, the estimate is
    :math:`\hat\lambda = d / W` and its standard error is :math:`\hat\lambda / \sqrt d`.

    Parameters
    ----------
    time : array_like
        Each row's age at failure or censoring.
    failed : array_like of bool, optional
        True for a failure. By default every unit failed.
    count : array_like of int, optional
        The number of units that each row stands for.
    confidence : float
        The level of the intervals.
    at : float, optional
        An age at which to estimate the reliability.
    batches : array_like, optional
        The design, as pairs of batch size and time on test. It must agree with the data, and
        gives each estimate an `expected_se`.

    Returns
    -------
    ExponentialFit
        With the estimates `rate`, `mean_life`, `b10_life` and, given `at`, `reliability`.
        If nothing failed the rate is 0, the lives are NaN, and all limits are one-sided.

    Examples
    --------
    >>> from lifetest import fit_exponential
    >>> fit = fit_exponential([10, 30, 60], [True, True, False])
    >>> fit.estimates["mean_life"].estimate
    50.0
    """
    sample = as_lifetimes(time, failed, count)
    confidence = as_confidence(confidence)
    failures, time_at_risk = sample.failures, float(sample.count @ sample.time)
    if time_at_risk == 0:
        raise NoEstimateError(
            "every age is 0, so no unit spent any time at risk and the rate cannot be "
            "estimated. Check that the right column holds the ages"
        )
    rates = Rates(np.array([float(failures)]), np.array([time_at_risk]))
    # Scalars, because the arrays of `rates.estimates` would slow a small fit noticeably.
    value = failures / time_at_risk
    se = value / math.sqrt(failures) if failures else math.nan
    expected_se = math.nan
    if batches is not None:
        expected_se = math.sqrt(expected_variance(value, *batches_of(sample, batches)))
    rate = Estimate(value, se, confidence, partial(rates.bounds_of, 0), expected_se)
    estimates = {"rate": rate, "mean_life": _life(rate, 1), "b10_life": _life(rate, -math.log(0.9))}
    warnings = rates.warnings(["rate"])
    if at is not None:
        at = as_age(at)
        estimates["reliability"] = _reliability(rate, at)
        warnings += extrapolation_warning(at, sample.time[sample.count > 0].max())
    units = sample.units
    return ExponentialFit(
        model="exponential",
        units=units,
        failures=failures,
        censored=units - failures,
        log_likelihood=failures * (math.log(rate.estimate) - 1) if failures else 0.0,
        estimates=estimates,
        interval="profile likelihood" if failures else "exact, one-sided",
        confidence=confidence,
        at=at,
        warnings=tuple(warnings),
        sample=sample,
        time_at_risk=time_at_risk,
    )


def expected_failures(rate: float, sizes: ArrayLike, times: ArrayLike) -> float:
    r"""Return :math:`\sum_b N_b (1 - e^{-\lambda T_b})`, for batch `sizes` and `times` on test.

    Examples
    --------
    >>> round(expected_failures(0.001, [20, 10], [1200, 600]), 2)
    18.49
    """
    design = as_batches(sizes, times)
    if as_number(rate, "the rate") < 0:
        raise InputError(f"the rate cannot be negative, as {rate:g} is")
    return float(design.sizes @ -np.expm1(-rate * design.times))


def expected_variance(rate: float, sizes: ArrayLike, times: ArrayLike) -> float:
    """Return the large-sample variance of the estimate: rate² over the expected failures."""
    failures = expected_failures(rate, sizes, times)
    return float(variance(np.asarray(float(rate)), np.asarray(failures)))


def as_share(value: float) -> float:
    """A share of the units, strictly between none and all."""
    share = as_number(value, "the share that has failed")
    if not 0 < share < 1:
        raise InputError(f"the share that has failed must lie between 0 and 1, not {share:g}")
    return share


def _life(rate: Estimate, hazard: float) -> Estimate:
    """The age at which the cumulative hazard reaches `hazard`."""
    if rate.estimate == 0:
        return Estimate(
            confidence=rate.confidence,
            _bounds=lambda level: (hazard / rate.interval(level)[1], math.inf),
        )
    return transformed(rate, lambda value: hazard / value, hazard / rate.estimate**2)


def _reliability(rate: Estimate, age: float) -> Estimate:
    return reliability_from(transformed(rate, lambda value: value * age, age))
