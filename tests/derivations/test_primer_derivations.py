import pytest
import sympy as sp
from sympy import exp, log

t, u, rate, d, W = sp.symbols("t u lambda d W", positive=True)
LOG_LIKELIHOOD = d * log(rate) - rate * W


@pytest.mark.equation("eq-primer-hazard", "eq-primer-reliability")
def test_hazard_and_reliability():
    hazard = sp.Function("h")
    reliability = exp(-sp.Integral(hazard(u), (u, 0, t)))
    density = sp.diff(1 - reliability, t)
    assert sp.simplify(density / reliability - hazard(t)) == 0
    assert sp.simplify(-sp.diff(log(reliability), t) - hazard(t)) == 0


@pytest.mark.equation("eq-primer-likelihood")
@pytest.mark.parametrize("failed", [0, 1])
def test_a_units_term(failed):
    shape = sp.Symbol("kappa", positive=True)
    cumulative = t**shape
    factor = sp.diff(1 - exp(-cumulative), t) if failed else exp(-cumulative)
    printed = failed * log(sp.diff(cumulative, t)) - cumulative
    assert sp.simplify(exp(printed) / factor) == 1


@pytest.mark.equation("eq-primer-rate", "eq-primer-information", "eq-primer-deviance")
def test_constant_rate():
    ages = sp.symbols("t1:4", positive=True)
    likelihood = rate**2 * sp.prod(exp(-rate * age) for age in ages)
    assert sp.simplify(exp(LOG_LIKELIHOOD.subs({d: 2, W: sum(ages)})) / likelihood) == 1
    score = sp.diff(LOG_LIKELIHOOD, rate)
    assert score == d / rate - W
    assert sp.solve(score, rate) == [d / W]
    assert -sp.diff(score, rate) == d / rate**2
    deviance = 2 * (LOG_LIKELIHOOD.subs(rate, d / W) - LOG_LIKELIHOOD)
    ratio = rate / (d / W)
    assert sp.expand(deviance - 2 * d * (ratio - 1 - log(ratio))) == 0


@pytest.mark.equation("eq-primer-no-failure")
def test_bound_without_a_failure():
    assert exp(LOG_LIKELIHOOD.subs({d: 0, rate: log(20) / W})) == sp.Rational(1, 20)


@pytest.mark.equation("eq-primer-posterior")
def test_gamma_posterior():
    d0, W0 = sp.symbols("d0 W0", positive=True)
    printed = rate ** (d0 + d - 1) * exp(-rate * (W0 + W))
    assert sp.simplify(rate ** (d0 - 1) * exp(-rate * W0 + LOG_LIKELIHOOD) / printed) == 1
    kernel = printed.subs(W, u - W0)
    mass, moment = (sp.integrate(sp.powsimp(rate**k * kernel), (rate, 0, sp.oo)) for k in (0, 1))
    assert sp.simplify(moment / mass - (d0 + d) / u) == 0
