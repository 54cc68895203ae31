"""From ages to a normal, lognormal or Weibull fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lifetest.errors import NoEstimateError
from lifetest.inference.arrays import (
    Floats,
    Lifetimes,
    as_age,
    as_confidence,
    as_lifetimes,
    require,
)
from lifetest.inference.newton import Maximum
from lifetest.inference.result import (
    FEW_FAILURES,
    Estimate,
    Fit,
    HypothesisTest,
    chi_square_test,
    extrapolation_warning,
    transformed,
)
from lifetest.inference.wording import counted
from lifetest.models.batches import batches_of
from lifetest.models.exponential import as_share, fit_exponential
from lifetest.models.location_scale.design import expected_information
from lifetest.models.location_scale.families import FAMILIES, NORMAL, Family
from lifetest.models.location_scale.likelihood import Likelihood, Rows, covariance_root

# Ages that agree to this relative precision differ only by rounding.
_SAME_AGE = 1e-13
# A normal fit that gives a larger share of units a negative life draws a warning.
_NEGATIVE_LIVES = 0.01


@dataclass(frozen=True)
class _Solution:
    """The maximum in the coordinates (a, b), and the quantities that follow from it."""

    family: Family
    origin: float
    likelihood: Likelihood
    best: Maximum
    confidence: float
    # Square roots of the covariance of (a, b), from the observed and the expected information.
    observed: Floats
    expected: Floats | None = None

    def standardised(self, ages: ArrayLike) -> Floats:
        a, b = self.best.point.tolist()
        with np.errstate(over="ignore"):
            z: Floats = b * (self.family.position(ages, self.origin) - self.likelihood.centre) - a
        return z

    def parameters(self) -> dict[str, Estimate]:
        inverse_scale = self._estimate(lambda point: point[1], 0, 1)
        if self.family.name == "weibull":
            return {"shape": inverse_scale, "scale": self.age_at(0)}
        shift = float(self.likelihood.centre)
        shift += math.log(self.origin) if self.family.logarithmic else self.origin
        location = transformed(self._offset(0), lambda offset: shift + offset, 1)
        scale = transformed(inverse_scale, lambda b: 1 / b, inverse_scale.estimate**-2)
        return dict(zip(self.family.parameters, (location, scale), strict=True))

    def life(self, share: float) -> Estimate:
        return self.age_at(float(self.family.standard.quantile(share)))

    def age_at(self, z: float) -> Estimate:
        """The age whose standardised value is z: none if it is negative or out of range."""

        def age(offset: float) -> float:
            return max(self.family.age(float(self.likelihood.centre) + offset, self.origin), 0)

        offset = self._offset(z)
        value = age(offset.estimate)
        if not 0 < value < math.inf:
            return Estimate(confidence=self.confidence)
        return transformed(offset, age, value if self.family.logarithmic else 1)

    def reliability(self, age: float) -> Estimate:
        y = float(self.family.position(age, self.origin) - self.likelihood.centre)
        if y == -math.inf:
            return Estimate(1.0, 0.0, self.confidence, lambda _: (1.0, 1.0))

        def survival(z: float) -> float:
            return math.exp(-self.family.standard.cumulative_hazard(min(z, 100)))

        z = self._estimate(lambda point: point[1] * y - point[0], -1, y)
        hazard = self.family.standard.derivatives(np.clip(z.estimate, -800, 100))[1]
        return transformed(z, survival, float(hazard) * survival(z.estimate))

    def _offset(self, z: float) -> Estimate:
        """How far beyond the failures' mean the standardised value reaches z."""
        a, b = self.best.point.tolist()
        return self._estimate(lambda point: (point[0] + z) / point[1], 1 / b, -(a + z) / b / b)

    def _estimate(self, function: Callable[[Floats], float], *gradient: float) -> Estimate:
        slope = np.array(gradient, dtype=np.float64)
        return Estimate(
            float(function(self.best.point)),
            math.hypot(*slope @ self.observed),
            self.confidence,
            partial(self.likelihood.bounds, self.best, function, slope),
            math.nan if self.expected is None else math.hypot(*slope @ self.expected),
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LocationScaleFit(Fit):
    """The result of `fit_normal`, `fit_lognormal` or `fit_weibull`.

    Attributes
    ----------
    sample : Lifetimes
        The validated data.
    """

    sample: Lifetimes
    _solution: _Solution

    def reliability(self, age: float) -> Estimate:
        """Return the probability of surviving to `age`."""
        return self._solution.reliability(as_age(age, "the age"))

    def life(self, share: float) -> Estimate:
        """Return the age by which a `share` of units has failed: 0.1 gives the B10 life.

        A normal fit gives NaN in place of a negative life, and 0 in place of a negative limit.
        """
        return self._solution.life(as_share(share))

    def cumulative_hazard(self, ages: ArrayLike) -> Floats:
        """Return the fitted −log R at each of `ages`."""
        solution = self._solution
        with np.errstate(over="ignore"):
            return solution.family.standard.cumulative_hazard(solution.standardised(ages))

    def tests(self) -> dict[str, HypothesisTest]:
        """Return, for a Weibull fit, the likelihood-ratio test of a `constant_rate` (shape 1)."""
        if self.model != "weibull":
            return {}
        constant = fit_exponential(self.sample.time, self.sample.failed, self.sample.count)
        gain = self.log_likelihood - constant.log_likelihood
        return {"constant_rate": chi_square_test(2 * gain, 1)}


def fit_normal(
    time: ArrayLike,
    failed: ArrayLike | None = None,
    count: ArrayLike | None = None,
    *,
    confidence: float = 0.95,
    at: float | None = None,
    batches: ArrayLike | None = None,
) -> LocationScaleFit:
    r"""Fit a normal life, :math:`R(t) = 1 - \Phi((t - \mu) / \sigma)`, to right-censored ages.

    The distribution is not truncated at 0. The fit warns if it gives more than 1% of units a
    negative life.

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
    LocationScaleFit
        With the estimates `mean`, `sd`, `b10_life` and, given `at`, `reliability`.

    Raises
    ------
    NoEstimateError
        If nothing failed, or if all failures have one age and no unit outlived it.

    Examples
    --------
    >>> from lifetest import fit_normal
    >>> fit = fit_normal([50, 100, 100], [True, False, False])
    >>> round(fit.estimates["mean"].estimate, 1), round(fit.estimates["sd"].estimate, 1)
    (120.3, 59.3)
    """
    return _fit(FAMILIES["normal"], as_lifetimes(time, failed, count), confidence, at, batches)


def fit_lognormal(
    time: ArrayLike,
    failed: ArrayLike | None = None,
    count: ArrayLike | None = None,
    *,
    confidence: float = 0.95,
    at: float | None = None,
    batches: ArrayLike | None = None,
) -> LocationScaleFit:
    r"""Fit a lognormal life, :math:`R(t) = 1 - \Phi((\log t - \mu) / \sigma)`.

    The arguments are those of `fit_normal`, but no failure may have age 0.

    Returns
    -------
    LocationScaleFit
        With the estimates `mean_log`, `sd_log`, `b10_life` and, given `at`, `reliability`.

    Examples
    --------
    >>> from lifetest import fit_lognormal
    >>> round(fit_lognormal([1, 10, 100]).life(0.5).estimate, 6)
    10.0
    """
    return _fit(FAMILIES["lognormal"], as_lifetimes(time, failed, count), confidence, at, batches)


def fit_weibull(
    time: ArrayLike,
    failed: ArrayLike | None = None,
    count: ArrayLike | None = None,
    *,
    confidence: float = 0.95,
    at: float | None = None,
    batches: ArrayLike | None = None,
) -> LocationScaleFit:
    r"""Fit a Weibull life, :math:`R(t) = \exp(-(t / \eta)^\kappa)`.

    The arguments are those of `fit_normal`, but no failure may have age 0.

    Returns
    -------
    LocationScaleFit
        With the estimates `shape`, `scale`, `b10_life` and, given `at`, `reliability`.

    Examples
    --------
    >>> from lifetest import fit_weibull
    >>> fit = fit_weibull([50, 80, 100, 100], [True, True, False, False])
    >>> round(fit.estimates["shape"].estimate, 2)
    2.68
    """
    return _fit(FAMILIES["weibull"], as_lifetimes(time, failed, count), confidence, at, batches)


def _fit(
    family: Family,
    sample: Lifetimes,
    confidence: float,
    at: float | None,
    batches: ArrayLike | None,
) -> LocationScaleFit:
    solution = _solve(family, sample, as_confidence(confidence))
    if batches is not None:
        sizes, times = batches_of(sample, batches)
        information = expected_information(family.standard, sizes, solution.standardised(times))
        a, b = solution.best.point
        root = np.array([[1, -a], [0, -b]]) @ covariance_root(information)
        solution = replace(solution, expected=root)
    estimates = solution.parameters() | {"b10_life": solution.life(0.1)}
    if not all(math.isfinite(estimates[name].se) for name in family.parameters):
        raise _out_of_range(family)
    units, failures = sample.units, int(solution.likelihood.failures)
    warnings = _warnings(solution, sample, estimates["b10_life"])
    if at is not None:
        at = as_age(at)
        estimates["reliability"] = solution.reliability(at)
        warnings += extrapolation_warning(at, sample.time[sample.count > 0].max())

    # With these constants the likelihood is a density of ages, and models can be compared.
    constant = math.log(2 * math.pi) / 2 if family.standard is NORMAL else 0.0
    if family.logarithmic:
        constant += math.log(solution.origin) + float(solution.likelihood.centre)
    return LocationScaleFit(
        model=family.name,
        units=units,
        failures=failures,
        censored=units - failures,
        log_likelihood=float(solution.best.value) - failures * constant,
        estimates=estimates,
        confidence=solution.confidence,
        at=at,
        warnings=tuple(warnings),
        sample=sample,
        _solution=solution,
    )


def _solve(family: Family, sample: Lifetimes, confidence: float) -> _Solution:
    informative = sample.count > 0
    if family.logarithmic and sample.time.min() == 0:
        require(
            ~(informative & sample.failed & (sample.time == 0)),
            "time",
            f"a {family.title} life cannot end at age 0. Give the age more precisely, or leave "
            "out units that were dead on arrival and report their share separately",
        )
        informative &= sample.time > 0
    failed = np.flatnonzero(informative & sample.failed)
    survived = np.flatnonzero(informative & ~sample.failed)
    if not failed.size:
        raise NoEstimateError(
            f"there are no failures, so a {family.title} life cannot be estimated. The "
            "exponential model gives a one-sided bound from such data"
        )
    ages, limits = sample.time[failed], sample.time[survived]
    first = float(ages.min())
    if max(ages.max(), limits.max(initial=0)) <= first * (1 + _SAME_AGE):
        raise NoEstimateError(
            f"every failure is at age {first:g} and no unit is known to have lived longer, so "
            "the likelihood grows without a maximum as the spread shrinks to 0. Try the "
            "exponential model, which has no spread to estimate"
        )
    with np.errstate(all="ignore"):
        likelihood = Likelihood.of(
            family.standard,
            Rows(family.position(ages, first), sample.count[failed]),
            Rows(family.position(limits, first), sample.count[survived]),
        )
        best = likelihood.maximum()
    if not best.converged:
        raise _out_of_range(family)
    return _Solution(family, first, likelihood, best, confidence, covariance_root(-best.hessian))


def _out_of_range(family: Family) -> NoEstimateError:
    return NoEstimateError(
        f"the maximum of the {family.title} likelihood is beyond the range or precision of the "
        "arithmetic. Check the smallest and largest ages and counts, or try another model"
    )


def _warnings(solution: _Solution, sample: Lifetimes, b10_life: Estimate) -> list[str]:
    said = []
    if sample.failures < 2 * FEW_FAILURES:
        said.append(
            f"Two parameters rest on {counted(sample.failures, 'failure')}. With fewer than "
            f"{2 * FEW_FAILURES}, the intervals tend to be too narrow."
        )
    if solution.family.logarithmic:
        if unused := int(sample.count[sample.time == 0].sum()):
            said.append(f"The fit learns nothing from {counted(unused, 'unit')} censored at age 0.")
    elif (negative := special.ndtr(solution.standardised(0))) > _NEGATIVE_LIVES:
        said.append(
            f"The fitted normal distribution gives {negative:.1%} of units a negative life, so "
            "it cannot describe early failures. Try the lognormal or Weibull model."
        )
    if math.isnan(b10_life.estimate):
        said.append("b10_life is not given: the fit puts it at no usable positive age.")
    return said
