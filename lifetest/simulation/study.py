"""Run replications in seeded chunks, and measure an estimator with Monte Carlo errors."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifetest.errors import InputError
from lifetest.inference.arrays import Floats

MAX_REPLICATIONS = 1_000_000

# Given a generator and a number of replications, arrays with one row for each.
Draw: TypeAlias = Callable[[np.random.Generator, int], Mapping[str, NDArray[Any]]]


def check_replications(replications: int) -> None:
    if not isinstance(replications, int | np.integer) or not 2 <= replications <= MAX_REPLICATIONS:
        raise InputError(
            f"replications must be a whole number from 2 to {MAX_REPLICATIONS:,}, "
            f"not {replications!r}"
        )


def check_seed(seed: int) -> None:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"the seed must be a whole number, 0 or more, not {seed!r}")


def replicate(
    draw: Draw,
    replications: int,
    seed: int,
    *,
    stream: int = 0,
    chunk: int = 2000,
    workers: int = 1,
) -> dict[str, NDArray[Any]]:
    """Call `draw` chunk by chunk, and join what it returns.

    Only one chunk of simulated units per worker is in memory at a time. Each chunk has its
    own generator, so the number of workers never changes a result. Studies that share a
    seed are independent if their `stream` differs.
    """
    check_replications(replications)
    check_seed(seed)

    def run(first: int) -> Mapping[str, NDArray[Any]]:
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, first)))
        return draw(generator, min(chunk, replications - first))

    starts = range(0, replications, chunk)
    if workers == 1:
        parts = list(map(run, starts))
    else:
        with ThreadPoolExecutor(workers) as pool:
            parts = list(pool.map(run, starts))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


class Measured(NamedTuple):
    """A simulated figure and its Monte Carlo standard error."""

    value: float
    error: float

    def scaled(self, factor: float) -> "Measured":
        return Measured(self.value * factor, self.error * abs(factor))

    def __str__(self) -> str:
        """The value to the error's first two digits, and the error in brackets."""
        if math.isnan(self.value):
            return "n/a"
        if not 0 < self.error < math.inf:
            return f"{self.value:.4g}"
        leading = math.floor(math.log10(self.error))
        # A second digit of the error is worth showing only after a leading 1.
        decimals = max(-leading + (self.error < 1.95 * 10.0**leading), 0)
        return f"{self.value:z.{decimals}f} ({self.error:.{decimals}f})".replace("-", "−")


def average(values: ArrayLike) -> Measured:
    """The mean over replications. For indicators, that is a probability."""
    numbers = np.asarray(values, dtype=np.float64)
    if numbers.size < 2:
        return Measured(math.nan, math.nan)
    return Measured(float(numbers.mean()), float(numbers.std(ddof=1)) / math.sqrt(numbers.size))


@dataclass(frozen=True)
class Performance:
    """How an estimator did in the replications where it exists. `missing` counts the others."""

    used: int
    missing: int
    bias: Measured
    variance: Measured
    mse: Measured
    coverage: Measured


def performance(estimates: Floats, truth: float, covered: ArrayLike | None = None) -> Performance:
    """Measure one estimator. `covered` says whether each interval held the truth."""
    exists = np.isfinite(estimates)
    errors = estimates[exists] - truth
    bias = average(errors)
    # The error of a variance comes from the fourth moment: the estimates need not be normal.
    spread = average((errors - bias.value) ** 2).scaled(errors.size / max(errors.size - 1, 1))
    coverage = average([] if covered is None else np.asarray(covered)[exists])
    return Performance(
        errors.size, int((~exists).sum()), bias, spread, average(errors**2), coverage
    )
