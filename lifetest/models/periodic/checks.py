"""Do the phases differ, and does each keep its rate from one cycle to the next?"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from lifetest.inference.arrays import Floats
from lifetest.inference.rates import Rates
from lifetest.inference.result import HypothesisTest, chi_square_test
from lifetest.models.periodic.sample import CycleSample

# Pearson's statistic is near its chi-square limit once every cell expects this many.
LEAST_EXPECTED = 5
MOST_RUNS = 20


def equal_rates_test(rates: Rates) -> HypothesisTest:
    """The likelihood ratio of one common rate against a rate for each phase."""
    informed = (rates.exposure > 0) | (rates.failures > 0)
    best = rates.max_log_likelihood()
    if not (rates.failures.any() and rates.exposure.any() and math.isfinite(best)):
        return chi_square_test(math.nan, 0)
    # The crude rate is the answer for exact times, and too high for counts.
    crude = rates.failures.sum() / rates.exposure.sum()
    with np.errstate(over="ignore"):
        share = optimize.brentq(lambda x: rates.score(x * crude).sum(), 1e-30, 2, xtol=1e-30)
    statistic = 2 * (best - rates.log_likelihood(share * crude).sum())
    return chi_square_test(statistic, int(informed.sum()) - 1)


class Cell(NamedTuple):
    """One phase over a run of cycles, all counted from 1."""

    phase: int
    first_cycle: int
    last_cycle: int
    observed: float
    expected: float
    variance: float

    @property
    def residual(self) -> float:
        return (self.observed - self.expected) / math.sqrt(self.variance)


def observed_and_expected(sample: CycleSample) -> list[Cell]:
    """Failures against those expected of the units at risk, in cells large enough to test."""
    cycles = sample.completed[sample.count > 0].max() + 1
    first = _run_starts(sample, cycles)
    last = np.r_[first[1:], cycles]
    observed, exposure = sample.tally(first)
    rate, durations = sample.rates().estimate, sample.cycle.durations
    if sample.grouped:
        chance = -np.expm1(-rate * durations)
        expected = (exposure / durations + observed) * chance
        variance = expected * (1 - chance)
    else:
        expected = variance = rate * exposure
    cells = []
    for phase in np.flatnonzero(rate > 0):
        columns = observed[:, phase], expected[:, phase], variance[:, phase]
        for start, stop in _merged(expected[:, phase]):
            sums = (float(column[start:stop].sum()) for column in columns)
            cells.append(Cell(int(phase) + 1, int(first[start]) + 1, int(last[stop - 1]), *sums))
    return cells


def goodness_of_fit_test(cells: list[Cell]) -> HypothesisTest:
    """Pearson's test. Each phase loses one degree of freedom to its estimated rate."""
    statistic = sum(cell.residual**2 for cell in cells)
    return chi_square_test(statistic, len(cells) - len({cell.phase for cell in cells}))


def _run_starts(sample: CycleSample, cycles: float) -> Floats:
    """Every cycle of a short test. In a long one, runs with about equal time at risk."""
    if cycles <= MOST_RUNS:
        return np.arange(cycles, dtype=float)
    ages, position = np.unique(sample.completed + 1, return_inverse=True)
    at_risk = np.bincount(position, sample.count)[::-1].cumsum()[::-1]
    lived = np.r_[0, (at_risk * np.diff(ages, prepend=0)).cumsum()]
    shares = np.arange(MOST_RUNS) / MOST_RUNS
    return np.unique(np.floor(np.interp(shares * lived[-1], lived, np.r_[0, ages])))


def _merged(expected: Floats) -> list[tuple[int, int]]:
    """Neighbouring runs joined until each expects enough. A short remainder joins the last."""
    edges = [0]
    for stop in range(1, expected.size):
        if min(expected[edges[-1] : stop].sum(), expected[stop:].sum()) >= LEAST_EXPECTED:
            edges.append(stop)
    return list(zip(edges, [*edges[1:], expected.size], strict=True))
