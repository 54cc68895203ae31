"""Normal, lognormal and Weibull life: a location and a scale, for the age or its logarithm."""

from lifetest.models.location_scale.design import expected_failures, expected_variances
from lifetest.models.location_scale.fitting import (
    LocationScaleFit,
    fit_lognormal,
    fit_normal,
    fit_weibull,
)

__all__ = [
    "LocationScaleFit",
    "expected_failures",
    "expected_variances",
    "fit_lognormal",
    "fit_normal",
    "fit_weibull",
]
