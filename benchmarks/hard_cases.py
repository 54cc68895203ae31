"""Valid data that are hard on an optimiser. SciPy's log-likelihood judges every answer."""

import contextlib
import io
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

import lifetest
from benchmarks.measuring import print_table
from benchmarks.peers import PEERS, parameters, peer_calls
from benchmarks.samples import Sample, censored, samples


def cases() -> Iterator[tuple[str, Sample]]:
    for model in ("normal", "weibull"):
        frame = samples(100)[model].frame
        for factor in (1e-9, 1e12):
            yield (
                f"{model}, ages × {factor:g}",
                Sample(model, frame.assign(time=frame.time * factor)),
            )
        life = np.r_[310, 640, 870, np.full(24_997, np.inf)]
        yield f"{model}, 3 failures in 25,000", Sample(model, censored(life, 1000))


def log_likelihood(sample: Sample, estimates: Sequence[float]) -> float:
    first, second = estimates
    normal = sample.model == "normal"
    life = stats.norm(first, second) if normal else stats.weibull_min(first, scale=second)
    time = sample.frame["time"]
    return float(np.where(sample.frame["status"], life.logpdf(time), life.logsf(time)).sum())


def rows() -> Iterator[list[str]]:
    for name, sample in cases():
        reached = {
            "lifetest": log_likelihood(sample, parameters(lifetest.fit(sample.model, sample.frame)))
        }
        calls = peer_calls(sample)
        for peer, call in calls.items():
            with contextlib.suppress(Exception), contextlib.redirect_stdout(io.StringIO()):
                reached[peer] = log_likelihood(sample, call())
        best = np.nanmax([*reached.values()])
        shown = dict.fromkeys(calls, "error") | {
            k: f"{best - v:.2g}" if not best - v < 1e-3 else "0" for k, v in reached.items()
        }
        yield [name, *(shown.get(library, "") for library in ("lifetest", *PEERS))]


def main() -> None:
    title = "Shortfall from the highest log-likelihood found (0 means under 0.001)"
    print_table(title, ["Data", "lifetest", *PEERS], rows())
