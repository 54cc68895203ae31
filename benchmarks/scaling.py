"""The time and memory of a fit, for ten times the rows."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import lifetest
from benchmarks.measuring import ms, print_table, timed
from benchmarks.samples import Sample, samples


def cost(sample: Sample) -> tuple[float, float]:
    """Seconds, and the peak of the megabytes allocated."""
    call = partial(lifetest.fit, sample.model, sample.frame, **sample.options)
    tracemalloc.start()
    call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return timed(call)[0], peak / 1e6


def rows() -> Iterator[list[str]]:
    small, large = samples(100_000), samples(1_000_000)
    for name in small:
        (time, memory), (more_time, more_memory) = cost(small[name]), cost(large[name])
        times = [ms(time), ms(more_time), f"{more_time / time:.1f}"]
        yield [name, *times, f"{memory:.1f}", f"{more_memory:.0f}", f"{more_memory / memory:.1f}"]


def main() -> None:
    headings = ["Fit", "ms, 100,000", "ms, 1,000,000", "Ratio", "MB, 100,000", "MB, 1,000,000"]
    print_table("Cost of a fit by rows", [*headings, "Ratio"], rows())
