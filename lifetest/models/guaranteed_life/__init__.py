"""Groups with a failure-free period and a common scale (Sohn and Kim, 1995)."""

from lifetest.models.guaranteed_life.fitting import GuaranteedLifeFit, fit_guaranteed_life

__all__ = ["GuaranteedLifeFit", "fit_guaranteed_life"]
