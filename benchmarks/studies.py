"""The vectorised studies beside a plain loop of single fits that measures the same things."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import lifetest
from benchmarks.measuring import print_table, timed
from lifetest.models.guaranteed_life.prior import Prior
from lifetest.simulation import guaranteed_life, masked, periodic, staggered

RANDOM = np.random.default_rng(0)
REPLICATIONS, LOOPED = 10_000, 20
# A study of so many replications, and one pass of the loop.
Pair = tuple[Callable[[int], Any], Callable[[], Any]]


def _intervals(result: lifetest.Fit, parameters: int) -> list[tuple[float, float]]:
    return [value.interval() for value in list(result.estimates.values())[:parameters]]


def _staggered(test: staggered.Scenario) -> Pair:
    def once() -> Any:
        if test.model == "freund":
            p = staggered.draw_pairs(RANDOM, 1, test)
            columns = (p.time_a[0], p.failed_a[0], p.time_b[0], p.failed_b[0])
            result = lifetest.fit_freund(*columns, change_point=test.change_point)
        else:
            time, failed = staggered.draw_units(RANDOM, 1, test)
            result = getattr(lifetest, f"fit_{test.model}")(time[0], failed[0])
        return _intervals(result, len(test.truth))

    return partial(staggered.study, test, seed=0), once


def _periodic() -> Pair:
    def once() -> Any:
        # Equal rates make the lives easy to draw, and cost a fit no less.
        life = RANDOM.exponential(125, 100)
        timed_fit = lifetest.fit_periodic(np.minimum(life, 96), life <= 96, durations=[16, 8])
        failed, _ = np.histogram(life, [0, 16, 24, 40, 48, 64, 72, 88, 96])
        table = np.repeat([1, 2, 3, 4], 2), [1, 2] * 4, failed, [0] * 7 + [100 - failed.sum()]
        counted = lifetest.fit_periodic_counts(*table, durations=[16, 8])
        return _intervals(timed_fit, 2), _intervals(counted, 2)

    design = [periodic.Schedule(100, [0] * 8)]
    return partial(periodic.study, [0.008, 0.008], [16, 8], design, seed=0), once


def _guaranteed_life() -> Pair:
    design = guaranteed_life.Design((2, 1), 3, 20, 10)

    def once() -> Any:
        life = np.sort(RANDOM.exponential(3, (2, 20))) + np.c_[[2, 1]]
        time, failed = np.minimum(life, life[:, 9:10]), life <= life[:, 9:10]
        groups = np.repeat(["new", "old"], 20)
        return _intervals(lifetest.fit_guaranteed_life(groups, time.ravel(), failed.ravel()), 3)

    return partial(guaranteed_life.interval_study, design, Prior(), seed=0), once


def _masked() -> Pair:
    design = masked.Design((1, 0.9), 30, 25, 0.2)

    def once() -> Any:
        rank, time, cause, hidden = (row[0] for row in masked.draw(design, RANDOM, 1))
        causes = [("0", "1") if both else (str(j),) for j, both in zip(cause, hidden, strict=True)]
        exact = lifetest.fit_masked_ranks(rank, time, causes, units=30)
        return exact, lifetest.approximate_masked_rates(rank, time, causes, units=30)

    return partial(masked.study, design, seed=0), once


def _peak(study: Callable[[int], Any], replications: int) -> str:
    tracemalloc.start()
    study(replications)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return f"{peak / 1e6:.1f}"


def rows() -> Iterator[list[str]]:
    pairs = {name: _staggered(test) for name, test in staggered.SCENARIOS.items()}
    pairs |= {"Periodic": _periodic(), "Guaranteed life": _guaranteed_life(), "Masked": _masked()}
    for name, (study, once) in pairs.items():
        together = timed(partial(study, REPLICATIONS))[0] / REPLICATIONS
        alone = timed(lambda once=once: [once() for _ in range(LOOPED)])[0] / LOOPED
        times = [f"{1e6 * together:.1f}", f"{1e6 * alone:,.0f}", f"{alone / together:,.0f}"]
        yield [name, *times, _peak(study, REPLICATIONS), _peak(study, 10 * REPLICATIONS)]


def main() -> None:
    headings = ["Study", "µs, study", "µs, loop", "Ratio", "MB, 10,000", "MB, 100,000"]
    print_table("Time per replication, and peak memory by replications", headings, rows())
