"""Estimators for life tests, as derived in the book of the same name."""

from lifetest._version import __version__
from lifetest.api import fit
from lifetest.errors import InputError, NoEstimateError
from lifetest.inference.result import Estimate, Fit
from lifetest.planning import Forecast, Plan, plan
from lifetest.resources import example_path


def __getattr__(name):
    import pkgutil

    for module in (
        "exponential",
        "periodic",
        "location_scale",
        "freund",
        "masked",
        "guaranteed_life",
    ):
        if name.startswith("fit_") and hasattr(
            m := pkgutil.resolve_name(f"lifetest.models.{module}"), name
        ):
            return getattr(m, name)
    raise AttributeError(name)


__all__ = [
    "Estimate",
    "Fit",
    "Forecast",
    "InputError",
    "NoEstimateError",
    "Plan",
    "__version__",
    "example_path",
    "fit",
    "plan",
]
