"""Timing and tables."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any


def timed(call: Callable[[], Any], budget: float = 2) -> tuple[float, Any]:
    """The best time in seconds among as many calls as fit the budget, and the result."""
    times: list[float] = []
    # A second call is always made, since the first may import or compile something.
    while sum(times) < budget or (len(times) < 2 and times[0] < 10):
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result


def timed_in_turn(calls: Mapping[str, Callable[[], Any]]) -> dict[str, tuple[float, Any]]:
    """`timed` for each call, in five rounds, so that a slow spell of the machine hits them all."""
    best = {name: timed(call, 0.4) for name, call in calls.items()}
    for _ in range(4):
        for name, (seconds, result) in best.items():
            if seconds < 1:
                best[name] = min(seconds, timed(calls[name], 0.4)[0]), result
    return best


def ms(seconds: float) -> str:
    return f"{1000 * seconds:,.0f}" if seconds >= 0.1 else f"{1000 * seconds:.3g}"


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A Markdown table, row by row as the measurements arrive."""
    print(f"\n{title}\n\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
