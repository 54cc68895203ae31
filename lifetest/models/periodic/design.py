"""The failures that a planned test can expect under a duty cycle."""

import numpy as np
from numpy.typing import ArrayLike

from lifetest.errors import InputError
from lifetest.inference.arrays import Floats, as_floats
from lifetest.models.batches import Batches
from lifetest.models.periodic.cycle import Cycle


def expected_failures(
    cycle: Cycle, rates: Floats, design: Batches, removals: ArrayLike | None = None
) -> Floats:
    """The mean failures in each phase. `removals` leave at the end of successive phases."""
    expected: Floats = design.sizes @ cycle.failure_chances(rates, design.times)
    if removals is None:
        return expected
    removed = as_floats(removals, "removals")
    if design.sizes.size > 1:
        raise InputError("--removals describes one batch, and --batches gives several")
    if not (np.isfinite(removed) & (removed >= 0) & (removed == np.floor(removed))).all():
        raise InputError("removals must be whole numbers, 0 or more")
    completed, phase = np.divmod(np.flatnonzero(removed), cycle.phases)
    ages, removed = completed * cycle.length + cycle.ends[phase], removed[removed > 0]
    if (ages > design.times * (1 + 1e-12)).any():
        raise InputError(f"a removal at age {ages.max():g} comes after the test has ended")
    # The last removal takes whatever is left, so its size does not matter.
    early = ages < design.times * (1 - 1e-12)
    ages, removed = ages[early], removed[early]
    with np.errstate(over="ignore"):
        # The number of new units that it takes to supply each removal.
        supply = np.cumsum(removed * np.exp(cycle.cumulative_hazard(rates, ages)))
    if (short := supply > design.sizes).any():
        raise InputError(
            f"too few units are expected to survive for the removal at age {ages[short][0]:g}"
        )
    expected -= removed @ cycle.failure_chances_after(rates, ages, design.times)
    return expected


def expected_survivals(cycle: Cycle, rates: Floats, failures: Floats) -> Floats:
    """How often each phase is survived. Counts bound a rate from above only through these."""
    with np.errstate(over="ignore"):
        survivals: Floats = failures / np.expm1(rates * cycle.durations)
    if (fatal := (failures > 0) & (failures + survivals == failures)).any():
        raise InputError(
            f"no unit is expected to survive phase {fatal.argmax() + 1}, so counts would say "
            "nothing about its rate. Check that the guesses and the times share one unit"
        )
    return survivals


def require_whole_phases(cycle: Cycle, design: Batches) -> None:
    """Counts are taken at the end of a phase, so every batch must stop at one."""
    _, phase, offset = cycle.locate(design.times)
    if (partial := ~np.isclose(offset, cycle.durations[phase], rtol=1e-6, atol=0)).any():
        raise InputError(
            "with --counts-only, each time on test must be the end of a phase, "
            f"and {design.times[partial][0]:g} is not"
        )
