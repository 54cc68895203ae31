"""Tests of what the masked-cause model assumes, where the data allow one."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import exprel

from lifetest.errors import InputError
from lifetest.inference.arrays import Floats
from lifetest.inference.result import HypothesisTest, chi_square_test
from lifetest.models.masked.exponential import ExponentialComponents, RateLikelihood
from lifetest.models.masked.sample import MaskedSample
from lifetest.models.masked.weibull import WeibullComponents

NO_TEST = chi_square_test(math.nan, 0)
# A cause, or a span of ages, needs this many failures to have its own cell in a test.
LEAST_FAILURES = 10
MAX_SPANS = 8


def constant_rates(components: ExponentialComponents | WeibullComponents) -> HypothesisTest:
    """The likelihood ratio against Weibull shapes: the fit's own, or else one for all causes."""
    if isinstance(components, ExponentialComponents):
        # With a common shape the causes' shares separate again, so the system alone will do.
        sets, set_of_row = np.array([[False], [True]]), np.minimum(components.sample.set_of_row, 1)
        system = replace(components.sample, causes=("system",), sets=sets, set_of_row=set_of_row)
        try:
            components = WeibullComponents(system)
        except InputError:
            return NO_TEST
    constant = RateLikelihood.of(components.sample)
    ratio = 2 * (components.log_likelihood - float(constant.value(constant.estimate)))
    return chi_square_test(ratio, int(components.present.sum()))


def constant_shares(sample: MaskedSample) -> HypothesisTest:
    """Pearson's test that the known causes are mixed alike in the earlier and the later half."""
    common = sample.sets @ (sample.known >= LEAST_FAILURES) & (sample.sets.sum(axis=1) == 1)
    used = common[sample.set_of_row]
    if common.sum() < 2:
        return NO_TEST
    time, count, which = sample.rows.time[used], sample.rows.count[used], sample.set_of_row[used]
    early = time <= np.quantile(time, 0.5, weights=count, method="inverted_cdf")
    table = np.array([np.bincount(which, count * half, common.size) for half in (early, ~early)])
    table = table[:, common]
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    if expected.min() < 2:
        return NO_TEST
    return chi_square_test(((table - expected) ** 2 / expected).sum(), int(common.sum()) - 1)


def goodness_of_fit(components: ExponentialComponents | WeibullComponents) -> HypothesisTest:
    """Observed against expected failures of the system, in spans of age with equal numbers.

    The degrees of freedom allow only for the total, which errs towards keeping the model.
    """
    rows, gaps = components.sample.rows, components.sample.gaps

    def hazard(ages: Floats) -> Floats:
        return np.asarray(components.cumulative_hazards(ages).sum(axis=1))

    failures = np.r_[rows.count * rows.failed, gaps.failures]
    spans = int(min(failures.sum() // LEAST_FAILURES, MAX_SPANS))
    if spans < 2:
        return NO_TEST
    # A row that stands for no system may lie far beyond the others.
    ages = np.r_[rows.time * (rows.count > 0), gaps.end]
    cuts = np.quantile(ages, np.arange(1, spans) / spans, weights=failures, method="inverted_cdf")
    cuts = np.unique(cuts[(cuts > 0) & (cuts < ages[failures > 0].max())])
    observed = np.bincount(np.searchsorted(cuts, ages), failures, cuts.size + 1)
    # An unobserved failure has, on average, met this much of the cumulative hazard.
    before = hazard(gaps.start)
    met = np.r_[hazard(ages[: rows.time.size]), before + 1 - 1 / exprel(hazard(gaps.end) - before)]
    count = np.r_[rows.count, gaps.failures]
    expected = np.diff([count @ np.minimum(met, edge) for edge in (0, *hazard(cuts), np.inf)])
    pearson = (observed - expected) ** 2 / np.maximum(expected, 1e-9)
    return chi_square_test(pearson.sum(), cuts.size)
