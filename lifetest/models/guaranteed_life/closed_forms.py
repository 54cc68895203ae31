"""The paper's theorems, in their correct form, on arrays of samples.

They are alternating sums, which cancel for many groups and are 0/0 for some small samples.
So a fit integrates instead, and only studies use them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from lifetest.inference.arrays import Floats
from lifetest.models.guaranteed_life.prior import Prior


def corners(start: Floats, steps: Sequence[Floats]) -> list[tuple[int, Floats]]:
    """`start` plus every subset of the steps, with the sign of inclusion and exclusion."""
    points = [(1, start)]
    for step in steps:
        points += [(-sign, point + step) for sign, point in points]
    return points


@dataclass(frozen=True)
class ClosedForms:
    """The posteriors of many samples whose groups share a design. Results concern group 1.

    In the book's notation the fields are q, S, c and the M_g. Samples run along the last
    axis, so a column of ages gives a row for each age.
    """

    shape: float
    total: Floats
    rate: float
    limits: tuple[Floats, ...]

    @classmethod
    def of(
        cls, first: Floats, spread: Floats, units: int, failures: int, prior: Prior
    ) -> "ClosedForms":
        """From the first failures and the spreads, with one row for each group."""
        groups = len(first)
        limits = np.minimum(first, prior.eta)
        total = spread + units * (first - limits) + prior.delta - prior.lambda_ * limits
        shape = groups * (failures - 1) + prior.exponent(groups) - 1
        return cls(shape, total.sum(axis=0), units + prior.lambda_, tuple(limits))

    @cached_property
    def steps(self) -> list[Floats]:
        return [self.rate * limit for limit in self.limits]

    def difference(self, extra: Floats | float, steps: Sequence[Floats]) -> Floats:
        """The book's Δ_q(S + extra; steps), in units of S^-q so that it cannot overflow."""
        points = corners(1 + extra / self.total, [step / self.total for step in steps])
        terms = [sign * point**-self.shape for sign, point in points]
        return sum(terms[1:], start=terms[0])

    @cached_property
    def constant(self) -> Floats:
        return self.difference(0, self.steps)

    @cached_property
    def scale(self) -> Floats:
        """The paper's (2.14) and (2.26)."""
        lower = replace(self, shape=self.shape - 1)
        return self.total / lower.shape * lower.constant / self.constant

    def scale_below(self, scale: float) -> Floats:
        """The distribution function of the scale."""
        terms = (
            sign
            * (point / self.total) ** -self.shape
            * special.gammaincc(self.shape, point / scale)
            for sign, point in corners(self.total, self.steps)
        )
        below: Floats = sum(terms) / self.constant
        return below

    @property
    def threshold(self) -> Floats:
        """The paper's (2.13) and (2.25)."""
        others = self.difference(0, self.steps[1:])
        return self.limits[0] * others / self.constant - self.scale / self.rate

    def threshold_below(self, age: Floats | float) -> Floats:
        """The distribution function of the threshold."""
        reached = np.minimum(age, self.limits[0])
        gap = self.rate * (self.limits[0] - reached)
        return self.difference(gap, [self.rate * reached, *self.steps[1:]]) / self.constant

    def reliability(self, age: Floats | float) -> Floats:
        """The paper's (2.16) and (2.28), extended to ages below the first failure."""
        reached = np.minimum(age, self.limits[0])
        extra = self.rate * (self.limits[0] - reached) + age - reached
        exposed = self.difference(extra, [(self.rate + 1) * reached, *self.steps[1:]])
        exposed *= self.rate / (self.rate + 1) / self.constant
        return exposed + (1 - self.threshold_below(age))

    @property
    def p_better(self) -> Floats:
        """The paper's (3.2) to (3.7): the chance that threshold 1 exceeds threshold 2."""
        first, second, *others = self.steps
        lesser = np.minimum(first, second)
        upset = self.difference(np.abs(first - second), [lesser, lesser, *others])
        upset /= 2 * self.constant
        return np.where(first <= second, upset, 1 - upset)
