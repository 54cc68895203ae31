"""Estimators for life tests, as derived in the book of the same name."""

from lifetest._version import __version__
from lifetest.api import fit
from lifetest.errors import InputError, NoEstimateError
from lifetest.inference.result import Estimate, Fit
from lifetest.resources import example_path

__all__ = ["Estimate", "Fit", "InputError", "NoEstimateError", "__version__", "example_path", "fit"]
