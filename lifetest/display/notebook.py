"""Checks that run inside a notebook: of its parameters, and of a student's answers."""

import hashlib
import math
import re

from IPython.core.getipython import get_ipython

from lifetest.errors import unknown_name


def check_parameters(known: list[str]) -> None:
    """Refuse a parameter that the notebook does not have. Papermill itself only warns."""
    shell = get_ipython()
    history = shell.user_ns["In"] if shell else []
    if len(history) > 1 and history[-2].startswith("# Parameters\n"):
        for name in re.findall(r"^(\S+) = ", history[-2], re.MULTILINE):
            if name not in known:
                raise unknown_name("parameter", name, known)


def answer_digest(exercise: str, value: float) -> str:
    """A fingerprint of an answer's first three digits, which does not show them."""
    return hashlib.sha256(f"{exercise}:{value:.2e}".encode()).hexdigest()[:16]


def check_answer(exercise: str, answer: float | None, digest: str, must_pass: bool = False) -> None:
    """Say whether an answer is right, give or take one unit in its third digit."""
    if answer is None:
        print(f"Exercise {exercise}: not answered yet.")
        return
    value = float(answer)
    unit = 10.0 ** (math.floor(math.log10(abs(value))) - 2) if 0 < abs(value) < math.inf else 0
    right = any(answer_digest(exercise, value + k * unit) == digest for k in (-1, 0, 1))
    if must_pass and answer_digest(exercise, value) != digest:
        raise ValueError(
            f"the solution to exercise {exercise} gives {value}, not its stated answer"
        )
    print(f"Exercise {exercise}: {'correct' if right else f'{value:.3g} is not right yet'}.")
