"""A fit of the guaranteed-life model in words and pictures."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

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
    time_unit,
    with_interval,
)
from lifetest.errors import InputError
from lifetest.inference.result import HypothesisTest, summarise_test
from lifetest.inference.wording import cut_short, number, percent
from lifetest.models.guaranteed_life import GuaranteedLifeFit
from lifetest.models.guaranteed_life.groups import listed, pooled_shares
from lifetest.models.guaranteed_life.posterior import Posterior
from lifetest.models.guaranteed_life.prior import Prior
from lifetest.models.guaranteed_life.selection import KEEP, SELECT, TIE, decide

# The most groups that a sentence, a plot of curves and a plot of intervals can hold.
_IN_PROSE, _IN_CURVES, _IN_ROWS = 4, 8, 40
# The exponents of the Jeffreys-type priors under which the decision is made again.
_EXPONENTS = (0, 1, 2)


def describe(fit: GuaranteedLifeFit) -> Description:
    tests = fit.tests()
    exhibits: list[Plot | Listing] = [_group_table(fit)]
    if len(fit.groups) > _IN_PROSE:
        exhibits.append(_interval_plot(fit))
    exhibits += [posterior_plot(fit), reliability_plot(fit)]
    checks: list[Check | Plot | Listing] = [_constant_hazard(tests["constant_hazard"])]
    if len(fit.groups) > 1:
        checks.append(_equal_scales(fit, tests["equal_scales"]))
    if tests["constant_hazard"].df:
        checks.append(_spacings_plot(fit))
    if fit.decisions:
        others = {a: p_better_under(fit, Prior(a)) for a in _EXPONENTS}
        others = {a: chances for a, chances in others.items() if chances}
        checks += [_robustness(fit, others), _decision_plot(fit, others)]
    return Description(_answer(fit), _meanings(fit), exhibits, checks)


def p_better_under(fit: GuaranteedLifeFit, prior: Prior) -> dict[str, float]:
    """Each group's chance of beating the control. Empty if this prior gives no posterior."""
    try:
        posterior = Posterior(fit.groups, prior)
    except InputError:
        return {}
    return {name: posterior.p_better(name, str(fit.control)) for name in fit.decisions}


def _value(fit: GuaranteedLifeFit, kind: str, name: str) -> float:
    return fit.estimates[f"{kind}[{name}]"].estimate


def _chance(p: float) -> str:
    """A probability that is never rounded to a certainty."""
    return "below 0.1%" if p < 0.001 else "above 99.9%" if p > 0.999 else f"{p:.1%}"


def _leading(fit: GuaranteedLifeFit, most: int) -> list[str]:
    """The control and the groups with the longest guaranteed lives, in the data's order."""
    ranked = sorted(fit.groups, key=lambda g: (g != fit.control, -_value(fit, "threshold", g)))
    return [name for name in fit.groups if name in ranked[:most]]


def _left_out(fit: GuaranteedLifeFit, most: int) -> str:
    if len(fit.groups) <= most:
        return ""
    control = "" if fit.control is None else "the control and "
    return f" Of the {len(fit.groups)} groups, {most} are shown: {control}the longest-lived."


def _label(fit: GuaranteedLifeFit, name: str, longest: int = 20) -> str:
    return figures.literal(name, longest) + " (control)" * (name == fit.control)


def _styles(fit: GuaranteedLifeFit, names: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """A look for each group: ink for the control, and colours for the others."""
    looks = zip(itertools.cycle(figures.COLOURS), itertools.cycle(figures.DASHES[::-1]))
    for name in names:
        colour, dash = (figures.INK, "-") if name == fit.control else next(looks)
        yield name, {"color": colour, "linestyle": dash, "label": _label(fit, name)}


def _answer(fit: GuaranteedLifeFit) -> list[str]:
    unit, names = time_unit(fit), list(fit.groups)
    paragraphs = [_verdict(fit)] if fit.decisions else []
    if len(names) > 1:
        best = max(names, key=lambda name: _value(fit, "p_best", name))
        paragraphs.append(
            f"No group is more likely than “{best}” to have the longest guaranteed life. "
            f"Its chance is {_chance(_value(fit, 'p_best', best))}."
            + " To compare each group with a control, name it with --control."
            * (not fit.decisions)
        )
        if len(names) > _IN_PROSE:
            names = [name for name in names if name in (best, fit.control)]
    lives = "; ".join(
        f"{with_interval(fit.estimates[f'threshold[{name}]'], unit)} for “{name}”" for name in names
    )
    paragraphs.append(
        f"The guaranteed life, before which no unit fails, is {lives}. Base any promise on the "
        "lower limit, since the true value may well lie below the estimate. Beyond the guaranteed "
        f"life, the mean remaining life{' in every group' * (len(fit.groups) > 1)} {_scale(fit)}."
    )
    if fit.at is not None:
        chances = "; ".join(f"{_survival(fit, name)} for “{name}”" for name in names)
        paragraphs.append(f"The chance that a unit survives to age {fit.at:g}{unit} is {chances}.")
    return [*paragraphs, f"These are posterior means under the {fit.prior}."]


def _scale(fit: GuaranteedLifeFit) -> str:
    scale, unit = fit.estimates["scale"], time_unit(fit)
    if math.isfinite(scale.estimate):
        return f"is {with_interval(scale, unit)}"
    if not math.isfinite(scale.upper):
        return "is too uncertain to estimate"
    return (
        f"is too uncertain for a single estimate ({percent(fit.confidence)} interval "
        f"{number(scale.lower, 3)} to {number(scale.upper, 3)}{unit})"
    )


def _survival(fit: GuaranteedLifeFit, name: str) -> str:
    value = fit.estimates[f"reliability[{name}]"]
    if value.lower < 1:
        return as_percentage(value)
    # An interval from 100% to 100% would look like a mistake.
    return f"{_chance(value.estimate)} (that age very probably lies within the guaranteed life)"


def _verdict(fit: GuaranteedLifeFit) -> str:
    def named(decision: str) -> str:
        names = [name for name, made in fit.decisions.items() if made == decision]
        if len(names) > _IN_CURVES:
            names.sort(key=lambda name: -_value(fit, "p_better", name))
        shown = [f"“{name}” ({_chance(_value(fit, 'p_better', name))})" for name in names]
        return cut_short(shown, _IN_CURVES)

    outcomes = {SELECT: "Selected", TIE: "Tied, so toss a coin", KEEP: "Not selected"}
    first, second = fit.loss
    cutoff = f"{100 * fit.cutoff:.{3 if fit.cutoff < 0.999 else 12}g}%"
    reason = (
        "takes a needless change to cost as much as a missed improvement. If it costs more, say "
        "so with --loss"
        if first == second
        else f"follows from losses of {first:g} for a needless change and {second:g} for a "
        "missed improvement"
    )
    return (
        "".join(f"{words}: {named(x)}. " for x, words in outcomes.items() if named(x))
        + "Each figure is the chance of a longer guaranteed life than that of the control, "
        f"“{fit.control}”. A group is selected if this exceeds {cutoff}, a cut-off that {reason}."
    )


def _meanings(fit: GuaranteedLifeFit) -> dict[str, str]:
    kinds = {
        "scale": "mean life beyond the guaranteed life",
        "threshold": "guaranteed life",
        "reliability": f"chance of surviving to age {fit.at or 0:g}{time_unit(fit)}",
        "p_better": "chance of beating the control",
        "p_best": "chance of being the best",
    }
    return {name: kinds[name.partition("[")[0]] for name in fit.estimates}


def _group_table(fit: GuaranteedLifeFit) -> Listing:
    rows = []
    for name, group in fit.groups.items():
        row: dict[str, str | int] = {"Group": name, "Units": group.units}
        row |= {"Failures": group.failures, "First failure": f"{group.first_failure:,.8g}"}
        row["Own scale"] = number(group.own_scale, 3)
        if fit.decisions:
            row["Decision"] = fit.decisions.get(name, "(control)")
        rows.append(row)
    return Listing(
        pd.DataFrame(rows),
        "The groups. A group's own scale is its time at risk after the first failure, divided by "
        "its later failures. The model takes these to differ by chance alone.",
    )


def _interval_plot(fit: GuaranteedLifeFit) -> Plot:
    names = sorted(_leading(fit, _IN_ROWS), key=lambda name: -_value(fit, "threshold", name))
    figure, axes = figures.new_figure(height=0.8 + 0.17 * len(names))
    figures.draw_intervals(axes, {name: fit.estimates[f"threshold[{name}]"] for name in names})
    # Two long names may be shortened to the same label, so they cannot serve as keys.
    axes.set_yticklabels([_label(fit, name, 28) for name in names])
    if fit.control is not None:
        axes.axvline(_value(fit, "threshold", fit.control), color=figures.GREY, lw=0.8, zorder=0)
    axes.set(xlabel=figures.age_label(fit, "Guaranteed life"))
    return Plot(
        figure,
        f"Each guaranteed life, with its {percent(fit.confidence)} credible interval."
        + _left_out(fit, _IN_ROWS),
        "One interval for each group, from the longest guaranteed life to the shortest.",
    )


def posterior_plot(fit: GuaranteedLifeFit) -> Plot:
    figure, (left, right) = figures.new_figure(1, 2, height=2.7, width_ratios=[5, 3])
    for name, style in _styles(fit, _leading(fit, _IN_CURVES)):
        group = fit.posterior.groups[name]
        ages = np.linspace(group.threshold_quantile(0.001), group.limit, 200)
        left.plot(np.r_[ages, group.limit], np.r_[group.threshold_density(ages), 0], **style)
    left.set(xlabel=figures.age_label(fit, "Guaranteed life"), ylabel="Posterior density")

    scales = fit.posterior.scales
    # With very few failures the upper tail is too long to draw.
    least = min(scales.exceeded(0.9995), scales.scale[-1])
    values = np.linspace(least, min(scales.exceeded(0.001), 50 * least), 200)
    right.plot(values, scales.density(values), color=figures.INK)
    right.set(xlabel=figures.age_label(fit, "Scale"))
    for axes in (left, right):
        axes.set(ylim=(0, None), yticks=[])
    right.locator_params(axis="x", nbins=4)
    figure.legend(loc="outside lower center", ncols=3 if len(fit.groups) > 4 else 4)
    return Plot(
        figure,
        "The posterior of each guaranteed life, and of the scale. A guaranteed life cannot exceed "
        "its group's first failure, so its density ends abruptly." + _left_out(fit, _IN_CURVES),
        "Densities of the guaranteed lives, each rising to a cliff, and a humped one of the scale.",
    )


def reliability_plot(fit: GuaranteedLifeFit) -> Plot:
    names = _leading(fit, _IN_CURVES)
    columns = 4 if len(names) > 6 else 2 if len(names) == 4 else min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    figure, panels = figures.new_figure(
        rows, columns, height=1.1 + 1.3 * rows, sharex=True, sharey=True, squeeze=False
    )
    oldest = 1.05 * max(float(fit.groups[name].time.max()) for name in names)
    for axes, name in itertools.zip_longest(panels.flat, names):
        if name is None:
            axes.remove()
            continue
        group = fit.posterior.groups[name]
        ages = np.union1d(np.linspace(0, oldest, 120), group.limit)
        mean, lower, upper = group.reliability_band(ages, fit.confidence)
        band = f"{percent(fit.confidence)} credible band"
        axes.plot(ages, mean, label="Posterior mean")
        axes.fill_between(ages, lower, upper, color=figures.BLUE, alpha=0.2, lw=0, label=band)
        figures.draw_kaplan_meier(axes, fit.groups[name])
        axes.set_title(_label(fit, name, 56 // columns - 2), fontsize=8)
        axes.set(xlim=(0, oldest), ylim=(0, 1.04))
        axes.locator_params(axis="x", nbins=7 - columns)
    figure.supxlabel(figures.age_label(fit), fontsize="medium")
    figure.supylabel("Reliability", fontsize="medium")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return Plot(
        figure,
        "The reliability at each age, over the Kaplan–Meier estimate, which assumes no model. "
        "The band is for the true curve, so with few units the steps may stray outside it."
        + _left_out(fit, _IN_CURVES),
        "For each group, a curve that stays at 1 and then falls, in a band, with steps around it.",
    )


def _check(question: str, test: HypothesisTest, objection: str) -> Check:
    if not test.df:
        return Check(question, "There are too few failures to tell.")
    if test.p_value < CHECK_LEVEL:
        return Check(question, objection.format(summarise_test(test)), concern=True)
    return Check(question, f"Nothing in the data says otherwise ({summarise_test(test)}).")


def _constant_hazard(test: HypothesisTest) -> Check:
    return _check(
        "Is the failure rate constant beyond the guaranteed life?",
        test,
        "The failure rate appears to change with age ({}). Wear-out can look like a guaranteed "
        "life where there is none. Compare a Weibull fit to each group.",
    )


def _equal_scales(fit: GuaranteedLifeFit, test: HypothesisTest) -> Check:
    question = "Do the groups share one scale?"
    tied = [name for name, group in fit.groups.items() if group.failures > 1 and not group.spread]
    if tied:
        finding = (
            f"In {listed(tied)}, the failures share one age and no unit ran beyond it. "
            "Unless the ages were rounded, no common scale explains that."
        )
        return Check(question, finding, concern=True)
    return _check(
        question,
        test,
        "The groups' scales differ by more than chance explains ({}), so a longer guaranteed "
        "life need not mean a longer mean life. Fit each group on its own.",
    )


def draw_spacings(axes: Axes, fit: GuaranteedLifeFit, **style: Any) -> None:
    """The total-time-on-test plot, pooled over the groups."""
    shares, failures = pooled_shares(fit.groups.values())
    order = np.argsort(shares)
    passed = (failures[order].cumsum() - failures[order] / 2) / failures.sum()
    shown = figures.thinned(shares.size)
    axes.plot([0, 1], [0, 1], color=figures.GREY, linewidth=0.8)
    axes.plot(passed[shown], shares[order][shown], "o", markersize=3, clip_on=False, **style)
    axes.set(xlabel="Share of failures", ylabel="Share of time at risk", xlim=(0, 1), ylim=(0, 1))


def _spacings_plot(fit: GuaranteedLifeFit) -> Plot:
    figure, axes = figures.new_figure(height=2.5)
    draw_spacings(axes, fit)
    axes.set_aspect(0.7)
    return Plot(
        figure,
        "How much of its group's time at risk had passed at each failure, counting from the first. "
        "Under the model the points follow the line. Wear-out bows them above it, and early "
        "failures below.",
        "Points that rise from the lower left to the upper right, over a diagonal line.",
    )


def _robustness(fit: GuaranteedLifeFit, others: Mapping[int, Mapping[str, float]]) -> Check:
    question = "Does the decision depend on the prior?"
    if not others:
        return Check(question, "These data give no answer under a vague prior.", concern=True)
    priors = f"the Jeffreys-type priors with a = {', '.join(map(str, others))}"
    changed = [
        name
        for name, decision in fit.decisions.items()
        if any(decide(chances[name], fit.loss) != decision for chances in others.values())
    ]
    if changed:
        finding = f"The decision on {listed(changed)} can change under {priors}."
        return Check(question, finding, concern=True)
    return Check(question, f"Every decision is the same under {priors}.")


def _decision_plot(fit: GuaranteedLifeFit, others: Mapping[int, Mapping[str, float]]) -> Plot:
    ratio = fit.loss[0] / fit.loss[1]
    reach = max(1e4, 10 * ratio, 10 / ratio)
    names = sorted(fit.decisions, key=lambda name: abs(_value(fit, "p_better", name) - fit.cutoff))
    names = sorted(names[:_IN_ROWS], key=lambda name: -_value(fit, "p_better", name))
    figure, axes = figures.new_figure(height=1.2 + 0.2 * len(names))
    own = {name: _value(fit, "p_better", name) for name in names}
    series = {"Your prior": own} | {f"$a = {a}$": chances for a, chances in others.items()}
    extreme = any(not 1 / reach < p < 1 - 1 / reach for p in own.values())
    for i, (label, chances) in enumerate(series.items()):
        p = np.clip([chances[name] for name in names], 1 / (1 + reach), reach / (1 + reach))
        look: Any = {"color": figures.INK, "ms": 8, "mfc": "none"} if i == 0 else {"ms": 3.5}
        axes.plot(p / (1 - p), range(len(names)), figures.MARKERS[i], label=label, **look)
    axes.axvline(ratio, color=figures.GREY, linewidth=0.8, label="Your loss ratio", zorder=0)
    axes.set_yticks(range(len(names)), [figures.literal(name) for name in names])
    axes.set(xscale="log", ylim=(len(names) - 0.5, -0.5), xlabel="Odds of beating the control")
    axes.xaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside upper center", ncols=5)
    return Plot(
        figure,
        "The odds that each group beats the control, under your prior and under Jeffreys-type "
        "priors. A group is selected if its odds exceed the loss ratio K1/K2, so each mark is the "
        "ratio at which the decision turns."
        + f" Odds beyond {reach:,.0f} to 1 are drawn at that value." * extreme
        + f" The {_IN_ROWS} closest decisions are shown." * (len(fit.decisions) > _IN_ROWS),
        "For each group, marks on a logarithmic scale of odds, either side of a vertical line.",
    )
