"""The sample, group by group, and the checks of the model that need no prior."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from lifetest.errors import InputError, NoEstimateError
from lifetest.inference.arrays import Floats, Labels, Lifetimes, as_labels, require
from lifetest.inference.result import HypothesisTest, chi_square_test
from lifetest.inference.wording import cut_short

MAX_GROUPS = 500


@dataclass(frozen=True)
class Group(Lifetimes):
    """One group's rows. Each has a unit, and at least one has a failure."""

    @cached_property
    def first_failure(self) -> float:
        return float(self.time[self.failed].min())

    @property
    def first_failure_is_tied(self) -> bool:
        return bool(self.count[self.failed & (self.time == self.first_failure)].sum() > 1)

    def time_beyond(self, age: float) -> float:
        """The time at risk if the threshold were `age`."""
        return float(self.count @ np.maximum(self.time - age, 0))

    @cached_property
    def spread(self) -> float:
        """The time at risk after the first failure: the sum of the normalised spacings."""
        return self.time_beyond(self.first_failure)

    @property
    def own_scale(self) -> float:
        """The mean spacing, which estimates the scale from this group alone."""
        return self.spread / (self.failures - 1) if self.failures > 1 else math.nan

    @cached_property
    def spacing_shares(self) -> tuple[Floats, Floats]:
        """The share of `spread` that had passed at each failure age, and the failures there.

        Under the model the shares are uniform. The first failure is left out, and so is one
        that ended the test, because their shares are 0 and 1 by construction.
        """
        if not self.spread:
            return np.empty(0), np.empty(0)
        later = self.time >= self.first_failure
        ages, position = np.unique(self.time[later], return_inverse=True)
        failures = np.bincount(position, (self.count * self.failed)[later]).astype(np.float64)
        at_risk = np.bincount(position, self.count[later])[::-1].cumsum()[::-1]
        shares = np.r_[0, np.cumsum(at_risk[1:] * np.diff(ages))] / self.spread
        failures[[0, -1]] -= 1
        return shares[failures > 0], failures[failures > 0]


def as_groups(group: Labels | Iterable[Hashable], sample: Lifetimes) -> dict[str, Group]:
    """Split the sample by name, in order of first appearance."""
    try:
        if isinstance(group, str):
            raise TypeError
        labels = as_labels(group, "group", sample.time.size)
    except TypeError:
        raise InputError("group must be a sequence of names, one for each row") from None
    used = sample.count > 0
    blank = np.array([_is_blank(value) for value in labels.values])
    require(~(used & blank[labels.codes]), "group", "a group needs a name")
    require(
        ~(used & sample.failed & (sample.time == 0)),
        "time",
        "a failure at age 0 leaves no room for a guaranteed life. Leave out units that were dead "
        "on arrival, or fit the exponential model",
    )
    # Labels that read alike, such as 1 and "1", are one group.
    names = as_labels(map(str, labels.values), "group", len(labels.values))
    rows = np.flatnonzero(used)
    codes = names.codes[labels.codes[rows]]
    sizes = np.bincount(codes)
    present = np.flatnonzero(sizes)
    if present.size > MAX_GROUPS:
        raise InputError(
            f"there are {present.size:,} groups, and the limit is {MAX_GROUPS}. "
            "Check that the group column holds names of groups, not of units"
        )
    parts = np.split(rows[np.argsort(codes, kind="stable")], sizes[present].cumsum()[:-1])
    groups = {
        names.values[code]: Group(sample.time[part], sample.failed[part], sample.count[part])
        for code, part in zip(present, parts, strict=True)
    }
    if unfailed := [name for name, member in groups.items() if not member.failed.any()]:
        raise NoEstimateError(
            f"there is no failure in {listed(unfailed)}, and without one the data set no upper "
            "limit on a guaranteed life. Test until every group has a failure, or leave out "
            "the groups that have none"
        )
    return groups


def _is_blank(label: object) -> bool:
    # pandas writes a missing value as NaN or as <NA>.
    missing = label is None or (isinstance(label, float) and math.isnan(label))
    return missing or str(label).strip() in ("", "<NA>")


def listed(names: list[str]) -> str:
    """Such as "groups 'A', 'B'", cut short when there are many."""
    return f"group{'s' * (len(names) > 1)} {cut_short(names, 5, repr)}"


def equal_scales_test(groups: Iterable[Group]) -> HypothesisTest:
    """Bartlett's test: a group's spread is its scale times a gamma variable of shape d - 1.

    A group that ran on without a second failure is evidence too, of a long scale. The
    correction for small samples counts it as one spacing.
    """
    usable = [(g.failures - 1, g.spread) for g in groups if g.spread > 0]
    if len(usable) < 2 or not any(spacings for spacings, _ in usable):
        return chi_square_test(math.nan, 0)
    shape, spread = np.array(usable).T
    df = len(usable) - 1
    ratio = 2 * special.rel_entr(shape, shape.sum() * spread / spread.sum()).sum()
    correction = 1 + ((1 / np.maximum(shape, 1)).sum() - 1 / shape.sum()) / (6 * df)
    return chi_square_test(ratio / correction, df)


def pooled_shares(groups: Iterable[Group]) -> tuple[Floats, Floats]:
    """`Group.spacing_shares` for all the groups together."""
    shares, failures = zip(*(group.spacing_shares for group in groups), strict=True)
    return np.concatenate(shares), np.concatenate(failures)


def spacings_test(groups: Iterable[Group]) -> HypothesisTest:
    """Laplace's test for a trend in the normalised spacings, which a changing hazard gives."""
    shares, failures = pooled_shares(groups)
    if not shares.size:
        return chi_square_test(math.nan, 0)
    return chi_square_test(12 * float(failures @ (shares - 0.5)) ** 2 / failures.sum(), 1)


def no_threshold_p_values(groups: Mapping[str, Group]) -> dict[str, float]:
    """For each group, the chance of so late a first failure if its threshold were 0.

    The time at risk before it would be one more spacing, so this is an F test.
    """
    spacings = sum(group.failures - 1 for group in groups.values())
    spread = sum(group.spread for group in groups.values())
    if not (spacings and spread):
        return dict.fromkeys(groups, math.nan)
    before = {name: g.count @ np.minimum(g.time, g.first_failure) for name, g in groups.items()}
    return {name: math.exp(-spacings * math.log1p(x / spread)) for name, x in before.items()}
