"""Before the test: the failures and precision to expect, and the units that a goal needs."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifetest.errors import InputError, unknown_name
from lifetest.inference.arrays import (
    MAX_COUNT,
    MAX_TIME,
    MIN_TIME,
    Floats,
    as_confidence,
    as_number,
)
from lifetest.inference.profile import deviance_cutoff
from lifetest.inference.rates import variance
from lifetest.inference.result import FEW_FAILURES, RESULT_FORMAT, strict
from lifetest.inference.wording import number, percent, text_table
from lifetest.models import exponential, freund
from lifetest.models.batches import Batches, batches_from_pairs
from lifetest.models.location_scale import design as location_scale
from lifetest.models.location_scale.families import FAMILIES
from lifetest.models.periodic import Cycle
from lifetest.models.periodic import design as periodic

# Each model that can be planned, and the options that describe its design.
DESIGNS: dict[str, tuple[str, ...]] = {
    "exponential": (),
    **dict.fromkeys(FAMILIES, ()),
    "freund": ("change_point",),
    "periodic": ("durations", "removals", "counts_only"),
}


@dataclass(frozen=True)
class Forecast:
    """What a planned test should reveal about one parameter, if the guesses are right.

    Attributes
    ----------
    guess : float
        The value that was assumed.
    failures : float
        The expected number of failures that inform it.
    se : float
        Its standard error, from the expected information.
    precision : float
        Half the width of its interval, as a share of the guess. For `mean_log`, as a share of
        the median life.
    units_needed : int or None
        The number of units that would bring `precision` down to the goal, if one was given.
    """

    guess: float
    failures: float
    se: float
    precision: float
    units_needed: int | None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The forecast for a test. `print` it for a summary.

    Attributes
    ----------
    model : str
        The model's name.
    units : int
        The number of units in the schedule that was given.
    failures : float
        The expected number of failures. For pairs, that counts components.
    forecasts : mapping of str to Forecast
        One for each parameter.
    confidence : float
        The level of the intervals.
    goal : float or None
        The precision that was asked for.
    sizes_needed : tuple of int, or None
        The batch sizes, in the schedule's proportions, that meet the goal for every parameter.
    warnings : tuple of str
        Reasons for caution.
    """

    model: str
    units: int
    failures: float
    forecasts: Mapping[str, Forecast]
    confidence: float
    goal: float | None
    sizes_needed: tuple[int, ...] | None
    warnings: tuple[str, ...]

    def to_json(self) -> str:
        """Return the plan as strict JSON, at full precision."""
        return json.dumps(strict({"format": RESULT_FORMAT, **asdict(self)}), indent=2)

    def __str__(self) -> str:
        rows = [["quantity", "guess", "failures", "s.e.", "precision", "units needed"]] + [
            [
                name,
                f"{f.guess:g}",
                number(f.failures, 3),
                number(f.se, 3),
                f"±{number(100 * f.precision, 3)}%",
                f"{f.units_needed or 0:,}",
            ]
            for name, f in self.forecasts.items()
        ]
        lines = [
            f"Plan for the {self.model} model",
            f"Units: {self.units:,}. Expected failures: {number(self.failures, 3)}",
            "",
            text_table([row if self.goal else row[:-1] for row in rows]),
            "",
            f"Precision is half the width of a {percent(self.confidence)} interval.",
        ]
        if self.goal and self.sizes_needed:
            sizes = " + ".join(f"{size:,}" for size in self.sizes_needed)
            total = f" = {sum(self.sizes_needed):,}" if len(self.sizes_needed) > 1 else ""
            lines.append(f"Units for ±{percent(self.goal)} on every quantity: {sizes}{total}")
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])


def plan(
    model: str,
    guess: Mapping[str, float],
    batches: ArrayLike,
    *,
    precision: float | None = None,
    confidence: float = 0.95,
    change_point: float | None = None,
    durations: ArrayLike | None = None,
    removals: ArrayLike | None = None,
    counts_only: bool = False,
) -> Plan:
    r"""Forecast a test from guessed parameters and a schedule.

    The variances are those of the expected information. They fall as 1/n when every batch grows
    in proportion, so a design of :math:`n` units and precision :math:`p` needs
    :math:`n (p / p^*)^2` units to reach :math:`p^*`.

    Parameters
    ----------
    model : str
        "exponential", "normal", "lognormal", "weibull", "freund" or "periodic".
    guess : mapping of str to float
        A value for each parameter, named as in the model's estimates. The exponential model
        takes `rate` or `mean_life`.
    batches : array_like
        Pairs of batch size and time on test.
    precision : float, optional
        The goal: half the width of the intervals, as a share of the value, such as 0.2.
    confidence : float
        The level of the intervals.
    change_point : float, optional
        For "freund": the age at which every rate may change.
    durations : array_like, optional
        For "periodic": the length of each phase.
    removals : array_like, optional
        For "periodic" with one batch: the units to remove at the end of each successive phase.
    counts_only : bool
        For "periodic": failures will be counted at the end of each phase, and not timed.

    Returns
    -------
    Plan

    Examples
    --------
    >>> import lifetest
    >>> forecast = lifetest.plan("exponential", {"mean_life": 1000}, [(50, 500)], precision=0.2)
    >>> round(forecast.failures, 1), forecast.sizes_needed
    (19.7, (245,))
    """
    if model not in DESIGNS:
        raise unknown_name("model to plan", str(model), DESIGNS)
    options = {"change_point": change_point, "durations": durations, "removals": removals}
    options["counts_only"] = counts_only or None
    given = {name: value for name, value in options.items() if value is not None}
    if foreign := [name for name in given if name not in DESIGNS[model]]:
        raise InputError(f"the {model} model has no option --{foreign[0].replace('_', '-')}")
    design = batches_from_pairs(batches)
    confidence = as_confidence(confidence)
    goal = None if precision is None else as_number(precision, "precision")
    if goal is not None and not 0 < goal < 1:
        raise InputError(f"precision is a share between 0 and 1, such as 0.2, not {goal:g}")

    outlook = _outlook(model, guess, design, **given)
    units = int(design.sizes.sum())
    forecasts = {}
    for (name, value), failures, se in zip(
        outlook.values.items(), outlook.failures.tolist(), outlook.se.tolist(), strict=True
    ):
        if not (failures > 0 and 0 < se < math.inf):
            raise InputError(
                f"this test would say nothing about {name}, since no failure is expected to "
                "inform it. Check that the guesses and the times share one unit, or test for longer"
            )
        reach = math.sqrt(deviance_cutoff(confidence)) * se / (1 if name == "mean_log" else value)
        needed = _whole(units * (reach / goal) * (reach / goal)) if goal else None
        forecasts[name] = Forecast(value, failures, se, reach, needed)
    growth = max(f.precision / goal for f in forecasts.values()) ** 2 if goal else None
    return Plan(
        model=model,
        units=units,
        failures=outlook.total_failures,
        forecasts=forecasts,
        confidence=confidence,
        goal=goal,
        sizes_needed=tuple(_whole(growth * size) for size in design.sizes) if growth else None,
        warnings=tuple(_warnings(outlook, growth, removals is not None)),
    )


class _Outlook(NamedTuple):
    values: dict[str, float]
    failures: Floats
    se: Floats
    total_failures: float
    survivals: Floats | None = None


def _outlook(model: str, guess: Mapping[str, float], design: Batches, **options: Any) -> _Outlook:
    if model == "exponential":
        if {"rate", "mean_life"} <= set(guess):
            raise InputError("guess either rate or mean_life, since each fixes the other")
        values = _guessed(guess, ["mean_life" if "mean_life" in guess else "rate"])
        rate = values.get("rate") or 1 / values["mean_life"]
        return _of_rates(values, np.array([exponential.expected_failures(rate, *design)]))
    if model == "freund":
        values = _guessed(guess, freund.rate_names(options.get("change_point")))
        return _of_rates(values, freund.expected_failures([*values.values()], *design, **options))
    if model == "periodic":
        cycle = Cycle(options.get("durations"))
        values = _guessed(guess, cycle.rate_names)
        rates = np.array([*values.values()])
        failures = periodic.expected_failures(cycle, rates, design, options.get("removals"))
        if not options.get("counts_only"):
            return _of_rates(values, failures)
        periodic.require_whole_phases(cycle, design)
        survivals = periodic.expected_survivals(cycle, rates, failures)
        return _of_rates(values, failures, cycle.durations)._replace(survivals=survivals)
    values = _guessed(guess, FAMILIES[model].parameters)
    total = location_scale.expected_failures(model, [*values.values()], *design)
    variances = location_scale.expected_variances(model, [*values.values()], *design)
    return _Outlook(values, np.full(2, total), np.sqrt(variances), total)


def _of_rates(values: dict[str, float], failures: Floats, width: Floats | float = 0) -> _Outlook:
    # A mean life has the same relative error as its rate, so one formula serves both.
    se = np.sqrt(variance(np.array([*values.values()]), failures, width))
    return _Outlook(values, failures, se, float(failures.sum()))


def _guessed(guess: Mapping[str, float], names: Sequence[str]) -> dict[str, float]:
    """The guesses in the model's own order."""
    for name in guess:
        if name not in names:
            raise unknown_name("parameter in the guess", str(name), names)
    if missing := [name for name in names if name not in guess]:
        raise InputError(f"the guess (--guess NAME=VALUE …) needs a value for {', '.join(missing)}")
    values = {name: as_number(guess[name], f"the guess for {name}") for name in names}
    for name, value in values.items():
        if name != "mean_log" and not MIN_TIME <= value <= MAX_TIME:
            raise InputError(
                f"the guess for {name} must lie between {MIN_TIME:g} and {MAX_TIME:g}, "
                f"not {value:g}"
            )
    return values


def _whole(units: float) -> int:
    if units > MAX_COUNT:
        raise InputError(
            f"that precision would need more than {MAX_COUNT:g} units. "
            "Ask for less, or test for longer"
        )
    return math.ceil(units)


def _warnings(outlook: _Outlook, growth: float | None, removals: bool) -> list[str]:
    said = []
    names = np.array([*outlook.values])
    events = {"failures": outlook.failures, "survivors of the phase": outlook.survivals}
    for design, factor in (("This schedule", 1), ("The resized schedule", growth)):
        for kind, counts in events.items():
            if factor and counts is not None and (few := factor * counts < FEW_FAILURES).any():
                said.append(
                    f"{design} expects fewer than {FEW_FAILURES} {kind} for "
                    f"{', '.join(names[few])}, so its precision may be worse than forecast."
                )
    if growth and removals:
        said.append(f"The resized schedule multiplies every removal by {growth:.3g} as well.")
    return said
