import pytest
import sympy as sp

import lifetest


@pytest.mark.equation("eq-planning-units", "eq-planning-failures")
def test_units_and_failures_for_a_precision():
    n, needed, v, theta, goal, z, d = sp.symbols("n m v theta epsilon z d", positive=True)
    (solution,) = sp.solve(z * sp.sqrt(v * n / needed) / theta - goal, needed)
    assert solution == n * z**2 * v / (goal**2 * theta**2)
    assert (d * solution / n).subs(v, theta**2 / d) == (z / goal) ** 2

    forecast = lifetest.plan("exponential", {"rate": 2}, [40, 1], precision=0.1).forecasts["rate"]
    numbers = {n: 40, z: 1.959964, v: forecast.se**2, goal: 0.1, theta: 2}
    assert forecast.units_needed == sp.ceiling(solution.subs(numbers))
