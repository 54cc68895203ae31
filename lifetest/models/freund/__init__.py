"""Freund's model for two components that share a load, with or without a change point."""

from lifetest.models.freund.design import expected_failures, expected_variances
from lifetest.models.freund.fitting import FreundFit, fit_freund
from lifetest.models.freund.states import rate_names

__all__ = ["FreundFit", "expected_failures", "expected_variances", "fit_freund", "rate_names"]
