"""The two standard distributions, and the three models that are made from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from lifetest.inference.arrays import Floats


@dataclass(frozen=True)
class Standard:
    """A distribution with location 0 and scale 1."""

    cumulative_hazard: Callable[[Any], Floats]
    # The cumulative hazard and its first two derivatives, the first of which is the hazard.
    derivatives: Callable[[Any], tuple[Floats, Floats, Floats]]
    quantile: Callable[[Any], Floats]
    # Less than 1e-18 of the probability lies outside these limits.
    support: tuple[float, float]


def _normal_derivatives(z: Floats) -> tuple[Floats, Floats, Floats]:
    # The scaled error function keeps φ / (1 − Φ) accurate where both underflow.
    hazard = math.sqrt(2 / math.pi) / special.erfcx(z * math.sqrt(0.5))
    # Far out, hazard − z is lost to rounding, and the slope has reached its limit.
    slope = np.where(z < 1e4, hazard * (hazard - z), 1.0)
    return -special.log_ndtr(-z), hazard, slope


def _extreme_derivatives(z: Floats) -> tuple[Floats, Floats, Floats]:
    hazard = np.exp(z)
    return hazard, hazard, hazard


NORMAL = Standard(lambda z: -special.log_ndtr(-z), _normal_derivatives, special.ndtri, (-9, 9))
# The smallest extreme value distribution is that of the logarithm of a Weibull life.
EXTREME = Standard(np.exp, _extreme_derivatives, lambda p: np.log(-np.log1p(-p)), (-45, 4))


@dataclass(frozen=True)
class Family:
    """A life distribution in which the age, or its logarithm, is μ + σ times a standard one."""

    name: str
    title: str
    parameters: tuple[str, str]
    standard: Standard
    logarithmic: bool

    def position(self, age: Any, origin: float) -> Floats:
        """Ages on the model's own axis. Measuring from `origin` keeps close ages apart."""
        ages = np.asarray(age, dtype=np.float64)
        with np.errstate(divide="ignore"):
            return np.log(ages / origin) if self.logarithmic else ages - origin

    def age(self, position: float, origin: float) -> float:
        """The inverse of `position`."""
        with np.errstate(over="ignore"):
            return float(origin * np.exp(position)) if self.logarithmic else origin + position


FAMILIES = {
    family.name: family
    for family in (
        Family("normal", "normal", ("mean", "sd"), NORMAL, logarithmic=False),
        Family("lognormal", "lognormal", ("mean_log", "sd_log"), NORMAL, logarithmic=True),
        Family("weibull", "Weibull", ("shape", "scale"), EXTREME, logarithmic=True),
    )
}
