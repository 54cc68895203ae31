"""Profile-likelihood intervals: the values whose deviance stays below a chi-square cut-off."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from lifetest.inference.arrays import Flags, Floats


def deviance_cutoff(confidence: float) -> float:
    """The chi-square quantile on one degree of freedom."""
    return float(special.chdtri(1, 1 - confidence))


def profile_bounds(
    deviance: Callable[[float], float],
    centre: float,
    step: float,
    confidence: float,
    limits: tuple[float, float] = (-math.inf, math.inf),
) -> tuple[float, float]:
    """Where a profile deviance crosses the cut-off on each side of its minimum, `centre`.

    `step` is roughly a standard error. A side on which the deviance never crosses returns
    its limit, and a side on which it cannot be computed returns NaN.
    """
    root_cutoff = math.sqrt(deviance_cutoff(confidence))

    def excess(value: float) -> float:
        # The root of the deviance is nearly linear, so the search takes few steps.
        return math.sqrt(min(max(deviance(value), 0.0), 1e12)) - root_cutoff

    def crossing(limit: float) -> float:
        inner, reach = centre, math.copysign(1.1 * root_cutoff * step, limit - centre)
        for _ in range(60):
            outer = centre + reach if abs(reach) < abs(limit - centre) else limit
            gap = excess(outer)
            if math.isnan(gap):
                return math.nan
            if gap > 0:
                try:
                    return float(optimize.brentq(excess, inner, outer, xtol=1e-10 * step))
                except (ValueError, RuntimeError):
                    return math.nan
            if outer == limit:
                break
            inner, reach = outer, 2 * reach
        return limit

    return crossing(limits[0]), crossing(limits[1])


def region_bounds(
    function: Callable[[Floats], float],
    deviance: Callable[[Floats], float],
    one_sided: Flags,
    confidence: float,
) -> tuple[float, float]:
    """The profile interval of any smooth function: its range over the likelihood region.

    Both callables take coordinates that are 0 at the estimate and count roughly in standard
    errors. Those marked `one_sided` cannot be negative. An end that is not found is NaN.
    """
    cutoff = deviance_cutoff(confidence)
    radius = math.sqrt(cutoff)
    axes = np.eye(one_sided.size)
    centre = function(np.zeros(one_sided.size))
    slopes = np.array([function(axis / 10) - centre for axis in axes]) * 10
    if not np.isfinite(slopes).all():
        return math.nan, math.nan
    reach = 10 * (1 + cutoff)
    box = optimize.Bounds(np.where(one_sided, 0, -reach), reach)

    def extreme(sign: int) -> float:
        uphill = np.where(one_sided & (sign * slopes < 0), 0, sign * slopes)
        spread = math.hypot(*uphill)
        if spread == 0:
            return centre
        start = radius * uphill / spread
        for shrink in (1, 0.5, 0.1):
            best = optimize.minimize(
                lambda x: -sign * (function(x) - centre) / spread,
                shrink * start,
                method="SLSQP",
                jac="3-point",
                bounds=box,
                constraints={"type": "ineq", "fun": lambda x: cutoff - deviance(x)},
                options={"ftol": 1e-9, "maxiter": 200},
            )
            # Status 8, a failed line search, is how SLSQP stops at the limit of rounding.
            if best.status in (0, 8) and abs(deviance(best.x) - cutoff) < 1e-4 * cutoff:
                return function(best.x * math.sqrt(cutoff / deviance(best.x)))
        return math.nan

    with np.errstate(all="ignore"):
        return extreme(-1), extreme(1)
