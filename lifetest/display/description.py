"""What a model has to say about a fit. All of it is plain text, so users' names are safe."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

from lifetest.inference.result import Estimate, Fit, digits_for
from lifetest.inference.wording import number, percent

# A model check raises a concern below this p-value.
CHECK_LEVEL = 0.05


@dataclass(frozen=True)
class Plot:
    figure: Figure
    caption: str
    alt: str


@dataclass(frozen=True)
class Listing:
    frame: pd.DataFrame
    caption: str


@dataclass(frozen=True)
class Check:
    """A question about the model, and the data's answer. A concern is repeated at the top."""

    question: str
    finding: str
    concern: bool = False


@dataclass(frozen=True)
class Description:
    # Short paragraphs for someone who has not read the book.
    answer: Sequence[str]
    # A few words for each name in `fit.estimates`.
    meanings: Mapping[str, str]
    exhibits: Sequence[Plot | Listing]
    checks: Sequence[Check | Plot | Listing]


def with_interval(value: Estimate, unit: str = "", scale: float = 1) -> str:
    """Such as "44.0 h (95% interval 22.8 to 102)"."""
    if not math.isfinite(value.estimate):
        return "not estimable"
    digits = digits_for(value, least=3)
    estimate, lower, upper = (
        number(scale * x, digits) for x in (value.estimate, *value.interval())
    )
    level = percent(value.confidence)
    if not math.isfinite(value.upper):
        limits = f"lower {level} limit {lower}" if math.isfinite(value.lower) else "no interval"
        return f"{estimate}{unit} ({limits})"
    if math.isnan(value.lower):
        return f"{estimate}{unit} (upper {level} limit {upper})"
    return f"{estimate}{unit} ({level} interval {lower} to {upper})"


def as_percentage(value: Estimate) -> str:
    """A probability and its interval."""
    return with_interval(value, "%", 100)


def time_unit(fit: Fit) -> str:
    """What to write after an age: " h", or nothing when the unit is not known."""
    return f" {fit.source.time_unit}" if fit.source and fit.source.time_unit else ""


def rate_unit(fit: Fit) -> str:
    """What to write after a rate."""
    unit = time_unit(fit)
    return f" per{(unit.removesuffix('s') if len(unit) > 3 else unit) or ' unit of time'}"
