"""The censored likelihood of a location and a scale, in coordinates that make it concave.

A unit at y stands at z = b (y − centre) − a on the standard distribution, so b = 1/σ and
a = (μ − centre)/σ. Every term of the log-likelihood is a concave function of z or of b, and z
is linear in (a, b). So there is one maximum, and the likelihood regions are convex.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from lifetest.inference.arrays import Floats
from lifetest.inference.newton import Maximum, maximise
from lifetest.inference.profile import profile_bounds
from lifetest.models.location_scale.families import EXTREME, NORMAL, Standard

_BINS = 1024
# Bins narrower than this many σ change a likelihood interval by about a millionth of σ at most.
_FINE_BIN = 0.04
# With more failures, rounding hides the deviance, which is by then quadratic to five digits.
_QUADRATIC_FAILURES = 1e10


class Rows(NamedTuple):
    """Positions and the number of units at each. Leading axes are separate samples."""

    y: Floats
    units: Floats


@dataclass(frozen=True)
class Likelihood:
    """One sample's log-likelihood, or thousands along the leading axes.

    Normal failures enter only through their number and their sum of squares about `centre`,
    their mean. `y` and `weight` hold the units that each contribute −H(z): the survivors, and
    for the extreme value distribution, whose log density is z − H(z), the failures as well.
    """

    standard: Standard
    failures: Floats
    centre: Floats
    squares: Floats
    y: Floats
    weight: Floats
    start: Floats

    @classmethod
    def of(cls, standard: Standard, failed: Rows, survived: Rows) -> "Likelihood":
        """Reduce the data to what the likelihood needs."""
        failures = failed.units.sum(axis=-1)
        centre = np.vecdot(failed.units, failed.y) / failures
        deviation = failed.y - centre[..., None]
        squares = np.vecdot(failed.units * deviation, deviation)
        y, weight = survived.y - centre[..., None], survived.units

        # A first guess treats the later survivors as one normal batch, censored at their mean.
        later = weight * (y > 0)
        survivors = later.sum(axis=-1)
        a = NORMAL.derivatives(-special.ndtri(failures / (failures + survivors)).clip(max=9))[1]
        pull = a * np.vecdot(later, y) / np.maximum(survivors, 1)
        b = 2 / (pull + np.sqrt(pull**2 + 4 * squares / failures))
        if standard is EXTREME:
            y = np.concatenate([deviation, y], axis=-1)
            weight = np.concatenate([failed.units, weight], axis=-1)
            # The cap keeps exp(z) in range. Given b, the best a has a closed form.
            b = 1 / np.maximum(0.75 / b, y.max(axis=-1) / 30)
            a = np.log(np.vecdot(weight, np.exp(b[..., None] * y)) / failures)
        return cls(standard, failures, centre, squares, y, weight, np.stack([a, b], axis=-1))

    def value(self, point: Floats) -> Floats:
        """The log-likelihood at (a, b), less its constant."""
        z = point[..., 1:] * self.y - point[..., :1]
        hazards = np.vecdot(self.weight, self.standard.cumulative_hazard(z))
        value: Floats = self._failure_terms(point[..., 0], point[..., 1])[0] - hazards
        return value

    def __call__(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """The value, the gradient and the Hessian."""
        cumulative, hazard, slope = self.standard.derivatives(
            point[..., 1:] * self.y - point[..., :1]
        )
        value, by_a, by_b, by_aa, by_bb = self._failure_terms(point[..., 0], point[..., 1])
        moment, second_moment = self._moments
        gradient, hessian = np.empty(point.shape), np.empty((*point.shape, 2))
        gradient[..., 0] = by_a + np.vecdot(self.weight, hazard)
        gradient[..., 1] = by_b - np.vecdot(moment, hazard)
        hessian[..., 0, 0] = by_aa - np.vecdot(self.weight, slope)
        hessian[..., 0, 1] = hessian[..., 1, 0] = np.vecdot(moment, slope)
        hessian[..., 1, 1] = by_bb - np.vecdot(second_moment, slope)
        return value - np.vecdot(self.weight, cumulative), gradient, hessian

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        moment = self.weight * self.y
        return moment, moment * self.y

    def _failure_terms(self, a: Floats, b: Floats) -> tuple[Floats, ...]:
        """What the failures' sums contribute, with its first and second derivatives."""
        d, squares = self.failures, self.squares
        if self.standard is EXTREME:
            return d * (np.log(b) - a), -d, d / b, 0 * d, -d / b**2
        value = d * (np.log(b) - a * a / 2) - squares * b * b / 2
        return value, -d * a, d / b - squares * b, -d, -d / b**2 - squares

    def maximum(self) -> Maximum:
        """Climb to the maximum. A large sample starts from that of its summary."""
        return maximise(self, self.summary.maximum().point if self._is_large else self.start)

    def maximum_on_line(self, point: Floats, direction: Floats) -> Maximum:
        """The greatest value on the line through `point`: one value of a profile likelihood."""

        def along(distance: Floats) -> tuple[Floats, Floats, Floats]:
            value, gradient, hessian = self(point + distance * direction)
            curvature = np.vecdot(direction, np.vecdot(hessian, direction[..., None, :]))
            return value, np.vecdot(gradient, direction)[..., None], curvature[..., None, None]

        return maximise(along, np.zeros_like(point[..., :1]))

    @property
    def _is_large(self) -> bool:
        return self.y.ndim == 1 and self.y.size > 4 * _BINS

    @cached_property
    def summary(self) -> "Likelihood":
        """Nearly the same likelihood in few rows: two for each bin, with its mean and variance."""
        lowest, width = self.y.min(), np.ptp(self.y) / _BINS or 1.0
        within = (self.y - lowest) / width
        bins = within.astype(np.intp)
        within -= bins
        moment = self.weight * within
        units, first, second = (
            np.bincount(bins, column) for column in (self.weight, moment, moment * within)
        )
        used = np.flatnonzero(units)
        mean = first[used] / units[used]
        sd = np.sqrt(np.maximum(second[used] / units[used] - mean**2, 0))
        y = lowest + width * np.concatenate([used + mean - sd, used + mean + sd])
        return replace(self, y=y, weight=np.tile(units[used] / 2, 2))

    def bounds(
        self, best: Maximum, function: Callable[[Floats], float], slope: Floats, confidence: float
    ) -> tuple[float, float]:
        """The profile interval of a function of (a, b) whose contours are straight lines.

        That is its range over the likelihood region. The region is convex, so the function has
        one peak on the half of the boundary that lies uphill of the estimate, along `slope`.
        """
        fine = self._is_large and np.ptp(self.y) / _BINS * best.point[1] < _FINE_BIN
        likelihood = self.summary if fine else self
        top = likelihood.value(best.point)
        root = covariance_root(-best.hessian)
        along, across = slope @ root

        def boundary(angle: float) -> Floats:
            ray = root @ (math.cos(angle), math.sin(angle))

            def deviance(radius: float) -> float:
                if self.failures > _QUADRATIC_FAILURES or radius == 0:
                    return radius**2
                fall = float(top - likelihood.value(best.point + radius * ray))
                return math.inf if math.isnan(fall) else 2 * fall

            radius = profile_bounds(deviance, 0, 1, confidence, (0, math.inf))[1]
            point: Floats = best.point + radius * ray
            return point

        def extreme(sign: int) -> float:
            uphill = math.atan2(sign * across, sign * along)
            peak = optimize.minimize_scalar(
                lambda turn: -sign * function(boundary(uphill + turn)),
                bounds=(-math.pi / 2, math.pi / 2),
                method="bounded",
                options={"xatol": 1e-6},
            )
            return float(-sign * peak.fun)

        with np.errstate(all="ignore"):
            return extreme(-1), extreme(1)


def covariance_root(information: Floats) -> Floats:
    """A matrix M such that M Mᵀ is the inverse of a 2 × 2 information: NaN if there is none."""
    (first, mixed), (_, second) = information.tolist()
    remainder = second - mixed * (mixed / first) if first > 0 else 0
    if not remainder > 0:
        return np.full((2, 2), np.nan)
    return np.array([[first**-0.5, -mixed / first * remainder**-0.5], [0, remainder**-0.5]])
