"""A fit of Freund's model in words and pictures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lifetest.display import figures
from lifetest.display.description import (
    CHECK_LEVEL,
    Check,
    Description,
    Listing,
    Plot,
    as_percentage,
    rate_unit,
    time_unit,
    with_interval,
)
from lifetest.inference.arrays import Floats, Lifetimes
from lifetest.inference.nonparametric import kaplan_meier
from lifetest.inference.result import FEW_FAILURES, summarise_test
from lifetest.inference.wording import number, p_value, percent
from lifetest.models.freund import FreundFit, rate_names
from lifetest.models.freund.checks import constant_rate_test, residuals
from lifetest.models.freund.design import history
from lifetest.models.freund.fitting import pair_lifetimes

_MEANINGS = {
    "": "while both work",
    "alone": "after {other} has failed",
    "early": "while both work, up to age {change}",
    "late": "while both work, after age {change}",
    "alone_early": "alone, up to age {change}",
    "alone_carried": "after age {change}, if {other} failed by then",
    "alone_late": "alone, if {other} failed after age {change}",
}
# For each null hypothesis: what to say if the data reject it, and if they do not.
_VERDICTS = {
    "no_load_sharing": (
        "A component's failure rate depends on whether its partner still works",
        "The data do not show that one component's failure changes the other's rate",
    ),
    "no_change": (
        "The rates after the change point differ from those before it",
        "The data do not show that the rates change at the change point",
    ),
    "identical_components": (
        "A and B have different rates",
        "The data do not show that A and B differ",
    ),
}


def describe(fit: FreundFit) -> Description:
    meanings = {}
    for name in rate_names(fit.change_point):
        component, state = _parts(name)
        when = _MEANINGS[state].format(
            other="B" if component == "A" else "A", change=f"{fit.change_point or 0:g}"
        )
        meanings[name] = f"rate of {component} {when}"
    if fit.at is not None:
        meanings["reliability"] = f"chance that A or B works at age {fit.at:g}{time_unit(fit)}"
    return Description(_answer(fit), meanings, [overview(fit), _tally(fit)], _checks(fit))


def _parts(name: str) -> tuple[str, str]:
    """The component and the state in the name of a rate."""
    component, _, state = name.removeprefix("rate_").partition("_")
    return component.upper(), state


def _answer(fit: FreundFit) -> list[str]:
    unit = time_unit(fit)
    if fit.change_point is None:
        a, a_alone, b, b_alone = (with_interval(fit.estimates[name]) for name in rate_names())
        opening = (
            f"While both components work, the failure rate{rate_unit(fit)} is {a} for A and {b} "
            f"for B. Once its partner has failed, it is {a_alone} for A and {b_alone} for B."
        )
    else:
        opening = (
            f"Every rate is allowed to change at age {fit.change_point:g}{unit}, which gives each "
            f"component five. The table of estimates lists them, in failures{rate_unit(fit)}."
        )
    tests = fit.tests()
    verdicts = [
        f"{words[test.p_value >= CHECK_LEVEL]} ({summarise_test(test)})."
        for name, words in _VERDICTS.items()
        if (test := tests.get(name)) and test.df
    ]
    b10_life, pairs = fit.life(0.1), pair_lifetimes(fit.sample)
    pair = (
        "A pair works for as long as either component does. Its B10 life, by which one pair in "
        f"ten has lost both, is {with_interval(b10_life, unit)}."
    )
    if b10_life.estimate > pairs.time[pairs.count > 0].max():
        pair += " No pair was watched for that long, so this is an extrapolation."
    if fit.at is not None:
        chance = as_percentage(fit.estimates["reliability"])
        pair += f" The chance that a pair works at age {fit.at:g}{unit} is {chance}."
    return [paragraph for paragraph in (opening, " ".join(verdicts), pair) if paragraph]


def overview(fit: FreundFit) -> Plot:
    """The rates, and the survival of the pair that they imply."""
    names = rate_names(fit.change_point)
    figure, (left, right) = figures.new_figure(1, 2, height=2.4 if len(names) == 4 else 2.9)
    labels = [f"{part} {state.replace('_', ', ')}".strip() for part, state in map(_parts, names)]
    figures.draw_intervals(left, dict(zip(labels, fit.estimates.values(), strict=False)))
    left.set(xlabel=figures.literal(f"Failures{rate_unit(fit)}", 40), xlim=(0, None))
    left.locator_params(axis="x", nbins=4)

    pairs = pair_lifetimes(fit.sample)
    ages = np.linspace(0, pairs.time[pairs.count > 0].max(), 300)
    _draw_reliability(right, fit, fit.rates.estimate, ages, label="Fitted")
    # Without load sharing, a component alone keeps the rate that it had while both worked.
    unshared = [0, 0, 2, 2] if fit.change_point is None else [0, 1, 0, 1, 1, 5, 6, 5, 6, 6]
    _draw_reliability(
        right, fit, fit.rates.estimate[unshared], ages, label="No load sharing", linestyle="--"
    )
    figures.draw_kaplan_meier(right, pairs)
    right.set(xlabel=figures.age_label(fit), ylabel="Share of pairs working", xlim=(0, ages[-1]))
    right.legend()
    return Plot(
        figure,
        f"Left: each rate with its {percent(fit.confidence)} interval. Right: the chance that at "
        "least one component works. The dashed curve supposes that a component keeps its rate "
        "when its partner fails. The Kaplan–Meier estimate assumes no model.",
        "The failure rates with their intervals, and three survival curves for the pair.",
    )


def _draw_reliability(
    axes: Axes, fit: FreundFit, rates: Floats, ages: Floats, **style: str
) -> None:
    """Draw the curve at the ages where it does not depend on a rate that has no estimate."""
    slow, fast = (
        history(np.nan_to_num(rates, nan=unknown), ages, fit.change_point).reliability
        for unknown in (0, 1e12 / ages[-1])
    )
    (line,) = axes.plot(ages, np.where(np.isclose(slow, fast), slow, np.nan))
    line.set(**style)


def _tally(fit: FreundFit) -> Listing:
    frame = pd.DataFrame(
        {
            "Rate": rate_names(fit.change_point),
            "Failures": [f"{failures:,.15g}" for failures in fit.rates.failures],
            "Time at risk": [number(exposure) for exposure in fit.rates.exposure],
        }
    )
    return Listing(frame, "Each rate is these failures divided by this time at risk.")


def _checks(fit: FreundFit) -> list[Check | Plot | Listing]:
    question = "Is the rate constant within each state?"
    stages = {name: stage for name, stage in residuals(fit).items() if stage.failures}
    tests = {name: test for name, stage in stages.items() if (test := constant_rate_test(stage)).df}
    if not tests:
        finding = (
            "Constant rates are assumed but cannot be checked. That takes "
            f"{FEW_FAILURES} failures in one state, at different ages."
        )
        return [Check(question, finding, concern=True)]
    evidence = "; ".join(f"{name}: {p_value(test.p_value)}" for name, test in tests.items())
    # The level is shared among the stages, so that the check as a whole keeps it.
    if min(test.p_value for test in tests.values()) < CHECK_LEVEL / len(tests):
        finding = (
            f"A rate that the model takes to be constant drifts with time ({evidence}). Ageing, or "
            "differences between pairs, would do this, and either can pass for load sharing."
        )
        check = Check(question, finding, concern=True)
    else:
        check = Check(question, f"Tests against a Weibull trend find no clear drift ({evidence}).")
    return [check, residual_plot(stages)]


def residual_plot(stages: Mapping[str, Lifetimes]) -> Plot:
    figure, panels = figures.new_figure(1, len(stages), height=2.3, squeeze=False)
    for axes, (name, stage) in zip(panels.flat, stages.items(), strict=True):
        curve = kaplan_meier(stage)
        shown = figures.thinned(curve.time.size)
        observed = np.cumsum(curve.failures / curve.at_risk)[shown]
        axes.axline((0, 0), slope=1, linewidth=1.2)
        axes.plot(curve.time[shown], observed, "o", color=figures.INK, ms=2.5)
        reach = 1.08 * max(observed[-1], curve.time[-1])
        axes.set(title=name[0].upper() + name[1:], xlim=(0, reach), ylim=(0, reach))
    figure.supxlabel("Fitted cumulative hazard", fontsize="medium")
    panels[0, 0].set_ylabel("Observed cumulative hazard")
    return Plot(
        figure,
        "The cumulative hazard in each state, estimated without the model (Nelson–Aalen), against "
        "the fitted one. If the rates are constant the points follow the line, though the last "
        "few may stray.",
        "For each state, points that should lie along a diagonal line.",
    )
