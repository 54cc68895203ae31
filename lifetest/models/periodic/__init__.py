"""A failure rate that is constant within each phase of a repeating duty cycle."""

from lifetest.models.periodic.cycle import Cycle
from lifetest.models.periodic.fitting import PeriodicFit, fit_periodic, fit_periodic_counts

__all__ = ["Cycle", "PeriodicFit", "fit_periodic", "fit_periodic_counts"]
