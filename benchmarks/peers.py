"""The same fits by lifetest and by other libraries: the time, and whether the answers agree."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from typing import Any

import lifelines
import numpy as np
import surpyval
from reliability import Fitters
from scipy import stats
from surpyval.univariate.competing_risks import ParametricCompetingRisks

import lifetest
from benchmarks.measuring import ms, print_table, timed_in_turn
from benchmarks.samples import PHASES, Sample, samples

PEERS = ("scipy", "surpyval", "lifelines", "reliability")
AGREEMENT = 1e-3
# Each call gives the estimates in lifetest's order.
Calls = dict[str, Callable[[], Any]]


def _read(fitted: Any, *names: str) -> list[float]:
    return [getattr(fitted, name) for name in names]


def peer_calls(sample: Sample) -> Calls:
    """The peers get ready-made arrays, so they are timed on fitting alone."""
    time, failed = sample.frame["time"].to_numpy(), sample.frame["status"].to_numpy() == 1
    flags, data = (~failed).astype(int), stats.CensoredData.right_censored(time, ~failed)
    split = {"failures": time[failed], "right_censored": time[~failed]}
    split |= {"show_probability_plot": False, "print_results": False}

    def lognormal(shape: float, _: float, scale: float) -> list[float]:
        return [np.log(scale), shape]

    def piecewise() -> Any:
        fitter = lifelines.PiecewiseExponentialFitter(np.cumsum(PHASES)[:-1])
        return 1 / fitter.fit(time, failed).params_.to_numpy()

    if sample.model == "masked":
        causes = np.where(failed, sample.frame["causes"].to_numpy(object), None)
        family = getattr(surpyval, sample.options["family"].capitalize())

        def competing() -> Any:
            models = ParametricCompetingRisks.fit(time, causes, flags, dist=family).models
            return np.concatenate([models[cause].params[::-1] for cause in "abc"])

        return {"surpyval": competing}
    calls: dict[str, Calls] = {
        "exponential": {
            "scipy": lambda: [1 / stats.expon.fit(data, floc=0)[1]],
            "surpyval": lambda: surpyval.Exponential.fit(time, flags).params,
            "lifelines": lambda: [1 / lifelines.ExponentialFitter().fit(time, failed).lambda_],
            "reliability": lambda: [Fitters.Fit_Exponential_1P(**split).Lambda],
        },
        "normal": {
            "scipy": lambda: stats.norm.fit(data),
            "surpyval": lambda: surpyval.Normal.fit(time, flags).params,
            "reliability": lambda: _read(Fitters.Fit_Normal_2P(**split), "mu", "sigma"),
        },
        "lognormal": {
            "scipy": lambda: lognormal(*stats.lognorm.fit(data, floc=0)),
            "surpyval": lambda: surpyval.LogNormal.fit(time, flags).params,
            "lifelines": lambda: lifelines.LogNormalFitter().fit(time, failed).params_.to_numpy(),
            "reliability": lambda: _read(Fitters.Fit_Lognormal_2P(**split), "mu", "sigma"),
        },
        "weibull": {
            "scipy": lambda: stats.weibull_min.fit(data, floc=0)[::2],
            "surpyval": lambda: surpyval.Weibull.fit(time, flags).params[::-1],
            "lifelines": lambda: _read(
                lifelines.WeibullFitter().fit(time, failed), "rho_", "lambda_"
            ),
            "reliability": lambda: _read(Fitters.Fit_Weibull_2P(**split), "beta", "alpha"),
        },
        "periodic": {"lifelines": piecewise},
    }
    return calls[sample.model]


def parameters(result: lifetest.Fit) -> list[float]:
    """The estimates that the peers give too, with causes in alphabetical order."""
    names = list(result.estimates)
    if result.model == "masked":
        own = [name for name in names if name.startswith(("rate[", "shape[", "scale["))]
        names = sorted(own, key=lambda name: (name[-2], name.startswith("scale")))
    else:
        names = names[: {"exponential": 1, "periodic": len(PHASES)}.get(result.model, 2)]
    return [result.estimates[name].estimate for name in names]


def rows(disagreements: list[str]) -> Iterator[list[str]]:
    for size in (100, 100_000):
        for name, sample in samples(size).items():
            if name in ("freund", "guaranteed life") or name.startswith("masked"):
                continue
            fit = partial(lifetest.fit, sample.model, sample.frame, **sample.options)
            runs = timed_in_turn({"lifetest": fit, **peer_calls(sample)})
            ours, result = runs.pop("lifetest")
            gaps = {
                peer: np.abs(np.divide(answer, parameters(result)) - 1).max()
                for peer, (_, answer) in runs.items()
            }
            disagreements += [f"{p} on {name}" for p, gap in gaps.items() if not gap < AGREEMENT]
            ratio = min(seconds for seconds, _ in runs.values()) / ours
            theirs = [ms(runs[peer][0]) if peer in runs else "" for peer in PEERS]
            yield [
                name,
                f"{size:,}",
                ms(ours),
                *theirs,
                f"{ratio:,.1f}",
                f"{max(gaps.values()):.0e}",
            ]


def main() -> None:
    disagreements: list[str] = []
    versions = ", ".join(f"{peer} {version(peer)}" for peer in PEERS)
    headings = ["Fit", "Rows", "lifetest", *PEERS, "Ratio", "Largest gap"]
    print_table(f"Milliseconds per fit ({versions})", headings, rows(disagreements))
    if disagreements:
        raise SystemExit(f"the estimates differ by over {AGREEMENT:g}: {'; '.join(disagreements)}")
