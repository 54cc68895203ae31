"""Checks that turn a caller's arguments into arrays that a model can trust."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifetest.errors import InputError, RowError

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]

# Floats hold whole numbers exactly up to 9e15.
MAX_COUNT = 1e15
# Squares of times, and of rates, must stay inside the range of a float.
MIN_TIME, MAX_TIME = 1e-100, 1e100


def require(valid: Flags, argument: str, problem: str) -> None:
    """Raise a RowError for the first element that is not valid."""
    if not valid.all():
        raise RowError(argument, int(valid.argmin()), problem)


def as_floats(values: ArrayLike, argument: str, size: int | None = None) -> Floats:
    """A one-dimensional array of floats, of the given size if there is one."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "mMc":
            raise TypeError
        # A copy, since intervals are computed later and the caller may change the original.
        array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{argument} must hold numbers") from None
    if array.ndim != 1:
        raise InputError(f"{argument} must be a one-dimensional sequence")
    if size is not None and array.size != size:
        raise InputError(f"{argument} has {array.size} values where {size} are needed")
    return array


def as_times(values: ArrayLike, argument: str = "time", size: int | None = None) -> Floats:
    """Ages: finite and not negative."""
    time = as_floats(values, argument, size)
    if not time.size:
        raise InputError("there are no rows of data")
    if not (time.min() >= MIN_TIME and time.max() <= MAX_TIME):
        require(np.isfinite(time), argument, "a time must be a finite number")
        require(time >= 0, argument, "a time cannot be negative")
        in_range = (time == 0) | ((time >= MIN_TIME) & (time <= MAX_TIME))
        require(in_range, argument, f"a time must be 0 or between {MIN_TIME:g} and {MAX_TIME:g}")
    return time


def as_flags(values: ArrayLike | None, argument: str, size: int) -> Flags:
    """Failure indicators. None means that every unit failed."""
    if values is None:
        return np.ones(size, dtype=bool)
    if isinstance(values, np.ndarray) and values.dtype == bool and values.shape == (size,):
        return values.copy()
    numbers = as_floats(values, argument, size)
    require((numbers == 0) | (numbers == 1), argument, "use True if failed, False if censored")
    return numbers.astype(bool)


def as_counts(values: ArrayLike | None, argument: str, size: int, least: int = 0) -> Floats:
    """Whole numbers, held as floats because they serve as weights. None means ones."""
    if values is None:
        return np.ones(size)
    count = as_floats(values, argument, size)
    whole = (count >= least) & (count == np.floor(count))
    require(whole, argument, f"must be a whole number, {least} or more")
    require(count <= MAX_COUNT, argument, f"must not exceed {MAX_COUNT:g}")
    return count


def as_number(value: Any, name: str) -> float:
    """A finite number, for an option."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if isinstance(value, bool) or not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return number


def as_age(value: float, name: str = "the age (--at)") -> float:
    """One age at which to evaluate a fit."""
    age = as_number(value, name)
    if not 0 <= age <= MAX_TIME:
        raise InputError(f"{name} must lie between 0 and {MAX_TIME:g}, not {age:g}")
    return age


def as_confidence(value: float) -> float:
    """A confidence level."""
    level = as_number(value, "confidence")
    if not 0 < level < 1:
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, not {level:g}")
    return level


@dataclass(frozen=True)
class Lifetimes:
    """Right-censored ages. Each row stands for `count` units."""

    time: Floats
    failed: Flags
    count: Floats

    @property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int((self.count * self.failed).sum())


def as_lifetimes(time: ArrayLike, failed: ArrayLike | None, count: ArrayLike | None) -> Lifetimes:
    """Validate the three columns. Rows keep their positions, even those with a count of 0."""
    ages = as_times(time)
    weights = as_counts(count, "count", ages.size)
    if not weights.any():
        raise InputError("every count is 0, so there are no units")
    return Lifetimes(ages, as_flags(failed, "failed", ages.size), weights)


class Labels(NamedTuple):
    """A column with few distinct values: row i holds `values[codes[i]]`."""

    codes: Integers
    values: tuple[Any, ...]


def as_labels(labels: Labels | Iterable[Hashable], argument: str, size: int) -> Labels:
    """Number the distinct values in order of first appearance."""
    if not isinstance(labels, Labels):
        seen: dict[Hashable, int] = {}
        codes = np.fromiter((seen.setdefault(label, len(seen)) for label in labels), np.intp)
        labels = Labels(codes, tuple(seen))
    if labels.codes.size != size:
        raise InputError(f"{argument} has {labels.codes.size} values where {size} are needed")
    return labels
