"""Awkward samples give what a separate quadrature of the raw likelihood gives, or a clear error.

LIFETEST_SWEEP sets the number of cases.
"""

import os

import numpy as np
import pytest
from scipy import special

from lifetest.errors import NoEstimateError
from lifetest.models.guaranteed_life import fit_guaranteed_life

CASES = int(os.environ.get("LIFETEST_SWEEP", "30"))
# A case in which one group's chance of failing is too small for a normal float.
SUBNORMAL_RISK = 1095
NODES, WEIGHTS = special.roots_legendre(12)


def awkward_case(seed):
    """Each group's ages, flags and counts in units of the true scale, and the options."""
    rng = np.random.default_rng([1995, seed])
    groups, threshold = [], 10 ** rng.uniform(-3, 2)
    most = rng.choice([2, 10, 1000])
    for _ in range(rng.integers(1, 4)):
        failures = int(np.exp(rng.uniform(0, np.log(most + 1))))
        units = failures * rng.choice([1, 2, 10, 10_000])
        waits = rng.exponential(size=failures) / (units - np.arange(failures))
        time = threshold + rng.uniform(0, 2) / units + waits.cumsum()
        if rng.random() < 0.3:
            step = (time[-1] - threshold) / 8
            time = threshold + step * np.ceil((time - threshold) / step)
        withdrawn = rng.uniform(0, 1.2 * time[0], rng.choice([0, 0, 3]))
        count = np.r_[np.ones(failures), units - failures, np.full(withdrawn.size, units // 2 + 1)]
        groups.append((np.r_[time, time[-1], withdrawn], np.arange(count.size) < failures, count))
    prior = {"a": rng.choice([-1, 0, 0.5, 1, 1, 2, 7]), "delta": 0, "lam": 0, "eta": np.inf}
    if rng.random() < 0.3:
        nu, eta = rng.choice([0, 0.5, 2]), threshold * rng.uniform(0.5, 3)
        prior = {"nu": nu, "a": len(groups) * (nu + 1), "delta": 2 * eta + 1, "lam": 2, "eta": eta}
    age = groups[0][0][0] * rng.choice([0.9, 1, 1.5])
    return groups, prior, age, 10 ** rng.uniform(-9, 12)


def panels(edges):
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + NODES), half * WEIGHTS


class BruteForce:
    """The posterior on a product of grids, with no closed form for any integral."""

    def __init__(self, groups, prior, breaks):
        self.limits = [min(time[0], prior["eta"]) for time, _, _ in groups]
        self.exponent = sum(failed.sum() for _, failed, _ in groups) + prior["a"]
        self.groups, self.prior = groups, prior
        self.total = sum(self.exposure(g, np.array(x)) for g, x in enumerate(self.limits))
        self.breaks = breaks

    def exposure(self, g, mu):
        time, _, count = self.groups[g]
        beyond = time >= self.limits[g]
        late = count[beyond] @ (time[beyond] - self.limits[g])
        late = late + count[beyond].sum() * (self.limits[g] - mu)
        early = np.maximum(time[~beyond] - mu[..., None], 0) @ count[~beyond]
        return late + early + self.prior["delta"] - self.prior["lam"] * mu

    def solve(self, scale_break):
        centre = np.log(self.total / self.exponent)
        far = 2.0 ** np.arange(-3, 6.1, 0.5) / self.exponent**0.5
        edges = np.r_[centre - far[far < 5], centre + far, centre + np.arange(-5, 90, 1.5)]
        x, widths = (part.ravel() for part in panels(np.union1d(edges, np.log(scale_break))))
        self.scale = np.exp(x)
        log_weight = np.log(widths) + (1 - self.exponent) * x - self.total / self.scale
        ages = [self.breaks, [0], self.limits]
        for limit, (time, _, _) in zip(self.limits, self.groups, strict=True):
            ages += [limit * (1 - 3.0 ** -np.arange(1, 32)), time[time < limit]]
        self.mu, widths = panels(np.unique(np.concatenate(ages).clip(0, max(self.limits))))
        self.masses = []
        for g, limit in enumerate(self.limits):
            extra = self.exposure(g, self.mu.clip(0, limit)) - self.exposure(g, np.array(limit))
            inside = self.mu.mean(axis=1, keepdims=True) < limit
            mass = np.exp(-extra[..., None] / self.scale) * (widths * inside)[..., None]
            log_weight += np.log(mass.sum(axis=(0, 1)))
            self.masses.append(mass / mass.sum(axis=(0, 1)))
        self.weight = special.softmax(log_weight)

    def mean(self, values):
        """Of a function of the first group's threshold and the scale."""
        return (self.masses[0] * values).sum(axis=(0, 1)) @ self.weight

    def below(self, g):
        """A threshold's distribution function at every node, by integrating its interpolant."""
        legendre = np.polynomial.legendre
        series = np.linalg.inv(legendre.legvander(NODES, NODES.size - 1))
        partial = legendre.legval(NODES, legendre.legint(series, lbnd=-1)).T / WEIGHTS
        whole = self.masses[g].sum(axis=1, keepdims=True)
        return whole.cumsum(axis=0) - whole + partial @ self.masses[g]


@pytest.mark.parametrize("seed", sorted({*range(CASES), SUBNORMAL_RISK}))
def test_awkward_sample(seed):
    groups, prior, age, unit = awkward_case(seed)
    time, failed, count = map(np.concatenate, zip(*groups, strict=True))
    names = np.repeat(np.arange(len(groups)), [len(rows[0]) for rows in groups])
    options = {"jeffreys": prior["a"]}
    if "nu" in prior:
        options = {"conjugate": [prior["nu"], prior["delta"] * unit, 2, prior["eta"] * unit]}
    options |= {"at": age * unit, "control": str(len(groups) - 1)}
    brute = BruteForce(groups, prior, [])
    if brute.exponent <= 1 or brute.total == 0:
        with pytest.raises(NoEstimateError, match=r"improper|do not measure the scale"):
            fit_guaranteed_life(names, time * unit, failed, count, **options)
        return

    found = fit_guaranteed_life(names, time * unit, failed, count, **options).estimates
    scale, threshold = found["scale"], found["threshold[0]"]
    brute.breaks = [age, threshold.lower / unit]
    brute.solve(scale.upper / unit)
    mu = brute.mu[..., None]
    close = {"rel": 1e-7, "abs": 1e-14}
    assert brute.weight[brute.scale < scale.upper / unit].sum() == pytest.approx(0.975, **close)
    if brute.exponent > 2:
        assert scale.estimate / unit == pytest.approx(brute.weight @ brute.scale, **close)
    assert threshold.estimate / unit == pytest.approx(brute.mean(mu), **close)
    # Changing the unit rounds each age, which shows when a threshold is known to many digits.
    close["rel"] += 1e-14 * threshold.estimate / threshold.se
    assert threshold.se / unit == pytest.approx(
        brute.mean((mu - brute.mean(mu)) ** 2) ** 0.5, **close
    )
    assert brute.mean(mu < threshold.lower / unit) == pytest.approx(0.025, **close)
    reliability = brute.mean(np.exp(-np.maximum(age - mu, 0) / brute.scale))
    assert found["reliability[0]"].estimate == pytest.approx(reliability, **close)
    assert 0 <= found["reliability[0]"].lower <= found["reliability[0]"].upper <= 1
    if len(groups) > 1:
        below = [brute.below(g) for g in range(1, len(groups))]
        close["abs"] = 1e-9
        assert found["p_better[0]"].estimate == pytest.approx(brute.mean(below[-1]), **close)
        assert found["p_best[0]"].estimate == pytest.approx(brute.mean(np.prod(below, 0)), **close)
