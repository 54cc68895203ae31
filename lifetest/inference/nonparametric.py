"""The survival curve that assumes no model."""

from typing import NamedTuple

import numpy as np

from lifetest.inference.arrays import Floats, Lifetimes


class SurvivalCurve(NamedTuple):
    """The estimate just after each distinct failure age, with Greenwood's standard error."""

    time: Floats
    reliability: Floats
    se: Floats
    at_risk: Floats
    failures: Floats


def kaplan_meier(sample: Lifetimes) -> SurvivalCurve:
    """The product-limit estimate. A unit censored at a failure age was at risk at that age."""
    ages, position = np.unique(sample.time, return_inverse=True)
    failures = np.bincount(position, sample.count * sample.failed).astype(np.float64)
    at_risk = np.bincount(position, sample.count)[::-1].cumsum(dtype=np.float64)[::-1]
    ages, at_risk, failures = (column[failures > 0] for column in (ages, at_risk, failures))
    reliability = np.cumprod(1 - failures / at_risk)
    with np.errstate(divide="ignore", invalid="ignore"):
        se = reliability * np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures))))
    return SurvivalCurve(ages, reliability, se, at_risk, failures)
