"""The choice between a group and the control, under the 0–K loss."""

import math
from collections.abc import Sequence

import numpy as np

from lifetest.errors import InputError
from lifetest.inference.arrays import Floats, as_floats

SELECT, KEEP, TIE = "select", "keep control", "tie"
# Expected losses that agree this closely are equal, as far as the integration can tell.
TIE_TOLERANCE = 1e-9
# Beyond this the decision would turn on digits that the probabilities do not have.
MAX_LOSS_RATIO = 1e9


def as_losses(loss: Sequence[float] | None, control: str | None) -> tuple[float, float]:
    if loss is None:
        return 1.0, 1.0
    if control is None:
        raise InputError("--loss weighs a choice against a control: name one with --control")
    first, second = as_floats(loss, "loss (K1 K2)", 2).tolist()
    if not (0 < first < math.inf and 0 < second < math.inf):
        raise InputError(f"each loss (--loss) must be positive, not {first:g} and {second:g}")
    if not 1 / MAX_LOSS_RATIO <= first / second <= MAX_LOSS_RATIO:
        raise InputError(f"one loss (--loss) may be at most {MAX_LOSS_RATIO:,.0f} times the other")
    return first, second


def chance_of_selecting(p_better: Floats | float, loss: tuple[float, float]) -> Floats:
    """1 where selecting has the smaller expected loss, 0 where keeping has, and 1/2 at a tie."""
    selecting, keeping = loss[0] / loss[1] * (1 - p_better), p_better
    tied = np.isclose(selecting, keeping, rtol=TIE_TOLERANCE, atol=0)
    return np.where(tied, 0.5, selecting < keeping)


def decide(p_better: float, loss: tuple[float, float]) -> str:
    return {1: SELECT, 0.5: TIE, 0: KEEP}[float(chance_of_selecting(p_better, loss))]
