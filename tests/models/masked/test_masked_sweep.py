"""Awkward samples give a maximum that no independent optimiser beats, or a clear error.

LIFETEST_SWEEP sets the number of cases.
"""

import os

import numpy as np
import pytest
from scipy import optimize

from lifetest.errors import NoEstimateError
from lifetest.models.masked import fit_masked, fit_masked_ranks

CASES = int(os.environ.get("LIFETEST_SWEEP", "24"))


def awkward_case(seed):
    """Observed ages and candidates, survivors, and gaps, with the call that fits them."""
    rng = np.random.default_rng([2010, seed])
    causes, failures = rng.integers(1, 5), int(np.exp(rng.uniform(0, np.log(1000))))
    units = int(failures * rng.choice([1, 1, 2, 10, 10_000]))
    shape, size = np.exp(rng.uniform(-0.7, 1.5, causes)), rng.uniform(0.2, 1, causes)
    # Each component's first failures among all the units, of which the earliest are seen.
    steps = rng.exponential(size=(causes, failures)) / (units - np.arange(failures))
    lives = (steps.cumsum(axis=1) * units / failures / size[:, None]) ** (1 / shape[:, None])
    first = np.argsort(lives, axis=None)[:failures]
    time, cause = lives.ravel()[first], first // failures
    if rng.random() < 0.3:
        time = np.ceil(time / time[-1] * 12)
    time = time * 10 ** rng.uniform(-9, 12)
    members = rng.random((failures, causes)) < rng.choice([0, 0.2, 0.5, 0.8])
    members[np.arange(failures), cause] = True
    seen = rng.random(failures) < rng.choice([1, 1, 0.6])
    seen[-1] = True
    rank, time, members = np.flatnonzero(seen) + 1, time[seen], members[seen]
    members = members[:, members.any(axis=0)]
    names = [[str(j) for j in np.flatnonzero(row)] for row in members]

    def fit(family):
        if seen.all():
            count = np.r_[np.ones(failures), units - failures]
            failed = np.arange(failures + 1) < failures
            return fit_masked(np.r_[time, time[-1]], [*names, ()], failed, count, family=family)
        return fit_masked_ranks(rank, time, names, units=units, family=family)

    return fit, (rank, time, members, units)


def log_likelihood(log_size, shape, rank, time, members, units):
    """The paper's (5), with cumulative hazards exp(log_size) at the last failure."""
    each = np.exp(log_size) * (time / time[-1])[:, None] ** shape
    hazards, total = each * shape / time[:, None], each.sum(axis=1)
    before, missed = np.r_[0, total[:-1]], np.diff(rank, prepend=0) - 1
    tied = np.diff(time, prepend=0) == 0
    gap = np.where(tied, hazards.sum(axis=1), -np.expm1(before - total))
    return (
        (np.log((hazards * members).sum(axis=1)) - total).sum()
        + missed[missed > 0] @ (np.log(gap) - before)[missed > 0]
        - (units - rank[-1]) * total[-1]
    )


def best_rival(data, weibull, seed):
    rank, _, members, units = data
    causes, rng = members.shape[1], np.random.default_rng(seed)

    def loss(x):
        value = log_likelihood(x[:causes], np.exp(x[causes:]) if weibull else 1, *data)
        return -value if np.isfinite(value) else 1e300

    ends = []
    for _ in range(4 if weibull else 1):
        start = np.log(rank[-1] / units / causes) + rng.normal(size=causes)
        start = np.r_[start, rng.normal(0.5, 0.8, causes * weibull)]
        with np.errstate(all="ignore"):
            ends.append(optimize.minimize(loss, start, method="BFGS"))
    return min(ends, key=lambda end: end.fun)


@pytest.mark.parametrize("family", ["exponential", "weibull"])
@pytest.mark.parametrize("seed", range(CASES))
def test_a_maximum_or_a_clear_error(seed, family):
    fit, data = awkward_case(seed)
    _, time, members, _ = data
    alone = members & (members.sum(axis=1) == 1)[:, None]
    try:
        result = fit(family)
    except NoEstimateError as error:
        message = str(error)
    else:
        message = ""
    if message:
        assert "told apart" in message or "maximum" in message
        # If each cause fails alone, and for a Weibull life not only last, a maximum exists.
        early = time < time[-1] if family == "weibull" else slice(None)
        assert not alone[early].any(axis=0).all()
        return

    def values(kind):
        return np.array([result.estimates[f"{kind}[{name}]"].estimate for name in result.causes])

    with np.errstate(all="ignore"):
        if family == "weibull":
            shape = np.nan_to_num(values("shape"), nan=1)
            log_size = np.nan_to_num(shape * np.log(time[-1] / values("scale")), nan=-np.inf)
        else:
            shape, log_size = 1, np.log(values("rate") * time[-1])
        ours = log_likelihood(log_size, shape, *data)
    assert result.log_likelihood == pytest.approx(ours, rel=1e-9, abs=1e-7)
    rival = best_rival(data, family == "weibull", seed)
    if any("local maximum" in warning for warning in result.warnings):
        assert not alone[time < time[-1]].any(axis=0).all()
    else:
        assert -rival.fun <= ours + 1e-6
    for value in list(result.estimates.values())[-2:]:
        assert np.isnan(value.estimate) or value.lower <= value.estimate < value.upper
