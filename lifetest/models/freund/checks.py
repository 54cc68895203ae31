"""Whether a pair's rates are constant within its states, as Freund's model assumes."""

import numpy as np

from lifetest.errors import NoEstimateError
from lifetest.inference.arrays import Lifetimes
from lifetest.inference.result import FEW_FAILURES, HypothesisTest, chi_square_test
from lifetest.models.freund.fitting import FreundFit
from lifetest.models.freund.states import rate_names, spells
from lifetest.models.location_scale import fit_weibull


def residuals(fit: FreundFit) -> dict[str, Lifetimes]:
    """The fitted hazard that each pair built up with both working, with A alone and with B alone.

    If the model holds, each is a censored sample from the exponential distribution with mean 1.
    A stage that lasted no time, as in a tie, is left out.
    """
    count = fit.sample.count
    totals = {stage: np.zeros((2, count.size)) for stage in ("both working", "A alone", "B alone")}
    for name, rate, (failures, exposure) in zip(
        rate_names(fit.change_point),
        np.nan_to_num(fit.rates.estimate),
        spells(fit.sample, fit.change_point),
        strict=True,
    ):
        component = name.split("_")[1].upper()
        stage = f"{component} alone" if "alone" in name else "both working"
        totals[stage] += rate * exposure, failures
    stages = {}
    for stage, (hazard, failures) in totals.items():
        used = (hazard > 0) & (count > 0)
        stages[stage] = Lifetimes(hazard[used], failures[used] > 0, count[used])
    return stages


def constant_rate_test(stage: Lifetimes) -> HypothesisTest:
    """Test one stage's residuals against a Weibull life, if it has enough failures."""
    if stage.failures >= FEW_FAILURES:
        try:
            return fit_weibull(stage.time, stage.failed, stage.count).tests()["constant_rate"]
        except NoEstimateError:
            pass
    return chi_square_test(0, 0)
