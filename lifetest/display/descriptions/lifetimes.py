"""An exponential, normal, lognormal or Weibull fit in words and pictures."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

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
from lifetest.inference.result import FEW_FAILURES, digits_for, summarise_test
from lifetest.inference.wording import counted, number, percent
from lifetest.models.exponential import ExponentialFit
from lifetest.models.lifetime_checks import (
    Comparison,
    LifetimeFit,
    aic,
    compare,
    goodness_of_fit,
    plotting_positions,
)
from lifetest.models.location_scale.families import FAMILIES

# A model whose AIC exceeds the best by more than this has markedly less support.
_CLEAR_GAP = 4
# The fewest failures with which the distributions are compared.
_FAILURES_TO_COMPARE = 5
# Failures that share this few ages, with several at each, look like the results of inspections.
_COARSE_AGES, _FAILURES_PER_AGE = 5, 3
# The shares that a probability axis may mark, in order of preference.
_TICKS = (0.5, 0.9, 0.99, 0.999, *np.outer([1, 3], 10.0 ** -np.arange(1, 16)).flat, 0.7, 0.2)
_MEANINGS = {
    "mean_life": "mean age at failure",
    "mean": "mean age at failure",
    "sd": "standard deviation of the age at failure",
    "mean_log": "mean of the natural logarithm of life",
    "sd_log": "standard deviation of that logarithm",
    "shape": "above 1 if the failure rate rises with age",
    "scale": "age by which 63.2% have failed",
    "b10_life": "age by which 10% have failed",
}


def describe(fit: LifetimeFit) -> Description:
    meanings = _MEANINGS | {"rate": f"failures{rate_unit(fit)}"}
    if fit.at is not None:
        meanings["reliability"] = f"chance of surviving to age {fit.at:g}{time_unit(fit)}"
    exhibits: list[Plot | Listing] = [survival_plot(fit), _lives(fit)]
    if isinstance(fit, ExponentialFit) and not fit.failures:
        finding = (
            "With no failure, a constant rate cannot be checked. If units wear out, the limits say "
            f"nothing of ages beyond {oldest(fit.sample):g}{time_unit(fit)}, the oldest observed."
        )
        unchecked = Check("Is the failure rate constant?", finding, concern=True)
        return Description(_answer_without_failures(fit), meanings, exhibits, [unchecked])
    return Description(_answer(fit), meanings, exhibits, _checks(fit))


def oldest(sample: Lifetimes) -> float:
    return float(sample.time[sample.count > 0].max())


def _title(model: str) -> str:
    return FAMILIES[model].title if model in FAMILIES else model


def _answer(fit: LifetimeFit) -> list[str]:
    unit, value = time_unit(fit), fit.estimates
    if fit.model == "exponential":
        opening = (
            f"If the failure rate is constant, it is {with_interval(value['rate'], rate_unit(fit))}"
            f", and the mean life is {with_interval(value['mean_life'], unit)}."
        )
    elif fit.model == "normal":
        opening = (
            f"If lives are normal, their mean is {with_interval(value['mean'], unit)} and their "
            f"standard deviation is {with_interval(value['sd'], unit)}."
        )
    else:
        opening = (
            f"If lives are {_title(fit.model)}, half of the units fail by age "
            f"{with_interval(fit.life(0.5), unit)}."
        )
    if fit.model == "weibull":
        shape = value["shape"]
        trend = "the data do not show whether the failure rate rises or falls with age"
        if shape.lower > 1:
            trend = "the failure rate rises with age, as it does when units wear out"
        elif shape.upper < 1:
            trend = "the failure rate falls with age, as it does when weak units fail early"
        opening += f" The shape is {with_interval(shape)}, so {trend}."
    if fit.failures < fit.units / 2 and fit.cumulative_hazard(oldest(fit.sample)) < math.log(2):
        opening += (
            " The typical life lies beyond the oldest unit, so it rests on the model more than on "
            "the data."
        )
    b10_life = with_interval(value["b10_life"], unit)
    life = f"The B10 life, by which one unit in ten has failed, is {b10_life}."
    if value["b10_life"].estimate > oldest(fit.sample):
        life += " No unit was watched for that long, so this is an extrapolation."
    if fit.at is not None:
        chance = as_percentage(value["reliability"])
        life += f" The chance that a unit survives to age {fit.at:g}{unit} is {chance}."
    return [opening, life]


def _answer_without_failures(fit: ExponentialFit) -> list[str]:
    unit, value = time_unit(fit), fit.estimates
    limits = (
        f"If the failure rate is constant, then with {percent(fit.confidence)} confidence it is "
        f"below {number(value['rate'].upper, 3)}{rate_unit(fit)}, the mean life is above "
        f"{number(value['mean_life'].lower, 3)}{unit}, and the B10 life is above "
        f"{number(value['b10_life'].lower, 3)}{unit}."
    )
    if fit.at is not None:
        # Rounded down, to a place that shows the chance of failure to three digits.
        lower = value["reliability"].lower
        scale = 10 ** (2 - math.floor(math.log10(max(1 - lower, 1e-9))))
        limits += (
            f" The chance that a unit survives to age {fit.at:g}{unit} is at least "
            f"{percent(math.floor(scale * lower) / scale)}."
        )
    opening = (
        f"Nothing failed in a total time at risk of {number(fit.time_at_risk)}{unit}, so the data "
        "give a limit and no estimate of life."
    )
    return [opening, limits]


def survival_plot(fit: LifetimeFit) -> Plot:
    """The fitted reliability and its intervals, over the estimate that assumes no model."""
    figure, axes = figures.new_figure(height=2.6)
    ages = np.linspace(0, oldest(fit.sample), 300)
    # Intervals are costly, so they are found at a few ages, closer together near 0.
    knots = ages[-1] * np.linspace(0, 1, 25) ** 1.3
    lower, upper = np.transpose([fit.reliability(age).interval() for age in knots])
    level = f"{percent(fit.confidence)} interval"
    axes.plot(ages, np.exp(-fit.cumulative_hazard(ages)), label=f"Fitted {_title(fit.model)}")
    axes.fill_between(knots, lower, upper, color=figures.BLUE, alpha=0.18, lw=0, label=level)
    figures.draw_kaplan_meier(axes, fit.sample)
    axes.set(xlabel=figures.age_label(fit), ylabel="Share still working", xlim=(0, ages[-1]))
    axes.ticklabel_format(axis="y", useOffset=False)
    figure.legend(loc="outside upper center", ncols=3)
    return Plot(
        figure,
        "The fitted survival curve, with its interval at each age, and the Kaplan–Meier estimate, "
        "which assumes no model.",
        "A smooth survival curve inside a shaded band, and a stepped curve from the data.",
    )


def _lives(fit: LifetimeFit) -> Listing:
    rows = []
    for share in (0.01, 0.05, 0.1, 0.5):
        life = fit.life(share)
        ages = [number(x, digits_for(life, least=3)) for x in (life.estimate, *life.interval())]
        beyond = (life.estimate if fit.failures else life.lower) > oldest(fit.sample)
        rows.append([percent(share), *ages, "beyond the oldest unit" if beyond else ""])
    frame = pd.DataFrame(rows, columns=["Failed", figures.age_label(fit), "Lower", "Upper", "Note"])
    if not fit.failures:
        frame = frame[["Failed", "Lower", "Note"]].rename(columns={"Lower": "Not before age"})
    return Listing(
        frame if frame["Note"].any() else frame.drop(columns="Note"),
        f"The age by which each share of units has failed, with {percent(fit.confidence)} limits.",
    )


def _checks(fit: LifetimeFit) -> list[Check | Plot | Listing]:
    question = "Would another distribution fit better?"
    if fit.failures < _FAILURES_TO_COMPARE:
        finding = (
            f"The choice of distribution cannot be checked with {counted(fit.failures, 'failure')}"
            ". It must come from what you know about how these units fail."
        )
        return [Check(question, finding, concern=True)]
    comparison = compare(fit.sample)
    checks: list[Check | Plot | Listing] = [
        Check(question, *_rivals(fit, comparison)),
        Listing(
            comparison_table(comparison.fits),
            "The distributions compared. A smaller AIC is better, and a gap below 2 means little.",
        ),
        _adequacy(fit),
    ]
    if fit.model == "exponential" and "weibull" in comparison.fits:
        checks.append(_constancy(comparison.fits["weibull"]))
    ages = np.unique(fit.sample.time[fit.sample.failed & (fit.sample.count > 0)]).size
    if ages <= _COARSE_AGES and fit.failures >= _FAILURES_PER_AGE * ages:
        finding = (
            f"The {fit.failures:,} failures are recorded at only {counted(ages, 'age')}. The fit "
            "takes these as exact. If they are the ages at which failures were found, the units "
            "failed earlier: the lives are overstated, and a trend with age may be spurious."
        )
        checks.insert(0, Check("Are the ages at failure exact?", finding, concern=True))
    if ages > 2:
        checks.append(
            Plot(
                probability_plots(comparison.fits, figures.age_label(fit)),
                "Probability plots, which allow for the censored units. Each has axes on which its "
                "own distribution is a straight line. Look for a bend in the points, and expect "
                "the first few to stray.",
                "For each distribution, the share failed against age, with the fitted line.",
            )
        )
    return checks


def _rivals(fit: LifetimeFit, comparison: Comparison) -> tuple[str, bool]:
    best = min(comparison.fits.values(), key=aic)
    gap = aic(fit) - aic(best)
    close = [other for other in comparison.fits.values() if aic(other) - aic(best) <= _CLEAR_GAP]
    others = ", ".join(_title(other.model) for other in close if other.model != fit.model)
    lives = [life for other in close if (life := other.estimates["b10_life"].estimate) > 0]
    concern = False
    if gap > _CLEAR_GAP:
        concern = True
        finding = (
            f"The {_title(best.model)} model fits clearly better than the {_title(fit.model)}: its "
            f"AIC is lower by {gap:,.1f}. Run that model too before you decide anything."
        )
    elif lives and max(lives) > 2 * min(lives):
        concern = True
        finding = (
            f"Other models fit about as well ({others}), and the choice matters: the estimates of "
            f"the B10 life run from {number(min(lives), 3)} to {number(max(lives), 3)}"
            f"{time_unit(fit)}. The intervals above do not allow for this."
        )
    elif others:
        finding = (
            f"Not clearly, but others fit about as well ({others}). Where their predictions "
            "differ, the data cannot say which is right."
        )
    else:
        finding = "No other comes close."
    for reason in dict.fromkeys(comparison.refused.values()):
        models = [_title(model) for model, why in comparison.refused.items() if why == reason]
        finding += f" There is no {' or '.join(models)} fit: {reason.partition('. ')[0]}."
    return finding, concern


def comparison_table(fits: Mapping[str, LifetimeFit]) -> pd.DataFrame:
    """The models in order of their AIC, with what each predicts."""
    ranked = sorted(fits.values(), key=aic)
    return pd.DataFrame(
        {
            "Model": _title(fit.model),
            "Log-likelihood": f"{fit.log_likelihood:,.2f}".replace("-", "−"),
            "AIC above the best": f"{aic(fit) - aic(ranked[0]):,.1f}",
            "B1 life": number(fit.life(0.01).estimate, 3),
            "B10 life": number(fit.life(0.1).estimate, 3),
            "Median life": number(fit.life(0.5).estimate, 3),
        }
        for fit in ranked
    )


def _adequacy(fit: LifetimeFit) -> Check:
    question = "Do the failures come at the ages that the model expects?"
    test = goodness_of_fit(fit)
    if not test.df:
        return Check(question, "There are too few failures, or too few distinct ages, to test it.")
    if test.p_value >= CHECK_LEVEL:
        return Check(question, f"Nothing in the data says otherwise ({summarise_test(test)}).")
    finding = (
        f"The failures stray further from the {_title(fit.model)} model than chance explains "
        f"({summarise_test(test)}). The wrong distribution, a mixture of failure modes or coarsely "
        "recorded ages would all do this."
    )
    return Check(question, finding, concern=True)


def _constancy(weibull: LifetimeFit) -> Check:
    question = "Is the failure rate constant?"
    test, shape = weibull.tests()["constant_rate"], weibull.estimates["shape"].estimate
    evidence = f"(Weibull shape {number(shape, 3)} against 1: {summarise_test(test)})"
    if test.p_value < CHECK_LEVEL:
        trend = "rise" if shape > 1 else "fall"
        return Check(question, f"The failure rate appears to {trend} with age {evidence}.", True)
    weak = " So few failures would reveal only a strong trend." * (weibull.failures < FEW_FAILURES)
    return Check(question, f"The data show no trend with age {evidence}.{weak}")


def probability_plots(fits: Mapping[str, LifetimeFit], age_label: str) -> Figure:
    """One panel for each fit to the same sample, on its own probability paper."""
    rows = math.ceil(len(fits) / 2)
    figure, panels = figures.new_figure(rows, 2, height=2.1 * rows + 0.3, squeeze=False)
    ages, shares = plotting_positions(next(iter(fits.values())).sample)
    # Evenly on the scale of log odds, so that both tails keep their points.
    odds = np.log(shares) - np.log1p(-shares)
    shown = np.searchsorted(odds, np.linspace(odds[0], odds[-1], figures.MAX_POINTS))
    shown = np.unique(shown) if ages.size > figures.MAX_POINTS else np.arange(ages.size)
    for axes, fit in zip(panels.flat, fits.values(), strict=False):
        _probability_plot(axes, fit, ages[shown], shares[shown])
    for axes in panels.flat[len(fits) :]:
        axes.remove()
    figure.supxlabel(age_label, fontsize="medium")
    figure.supylabel("Failed (%)", fontsize="medium")
    return figure


def _probability_plot(axes: Axes, fit: LifetimeFit, ages: Floats, shares: Floats) -> None:
    # The exponential is the Weibull line of slope 1.
    family = FAMILIES.get(fit.model, FAMILIES["weibull"])
    height = family.standard.quantile
    if family.logarithmic:
        ages, shares = ages[ages > 0], shares[ages > 0]
        axes.set_xscale("log")
        decades = math.log10(ages[-1] / ages[0])
        steps = (1,) if decades > 2 else (1, 3) if decades > 1.2 else (1, 2, 5)
        narrow = decades < 0.8
        axes.xaxis.set_major_locator(
            MaxNLocator(4) if narrow else LogLocator(subs=steps, numticks=6)
        )
        axes.xaxis.set_minor_formatter(NullFormatter())
        if ages[0] > 1e-3 and ages[-1] < 1e7:
            axes.xaxis.set_major_formatter("{x:,.7g}")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4))
    line = (
        np.geomspace(ages[0], ages[-1], 50) if family.logarithmic else np.linspace(*ages[[0, -1]])
    )
    fitted = -np.expm1(-fit.cumulative_hazard(line))
    inside = (fitted > 0) & (fitted < 1)
    axes.plot(line[inside], height(fitted[inside]))
    axes.plot(ages, height(shares), "o", color=figures.INK, ms=2.8)

    bottom, top = height(shares[[0, -1]])
    margin = 0.12 * (top - bottom)
    ticks: list[float] = []
    for share in _TICKS:
        room = all(abs(height(share) - height(tick)) > margin for tick in ticks)
        if room and bottom - margin <= height(share) <= top + margin:
            ticks.append(share)
    axes.set_yticks(height(np.array(ticks)), [f"{100 * share:.3g}" for share in ticks])
    axes.set(ylim=(bottom - margin, top + margin), title=_title(fit.model).capitalize())
    axes.grid(color=figures.GREY, alpha=0.25, linewidth=0.5)
