"""From a file or DataFrame to a fit."""

import dataclasses
import os
from typing import Any

import pandas as pd

from lifetest.catalogue import model_named
from lifetest.errors import InputError, RowError
from lifetest.inference.result import Fit
from lifetest.options import READING_OPTIONS, clean_options
from lifetest.reading import read


def fit(model: str, data: str | os.PathLike[str] | pd.DataFrame, **options: Any) -> Fit:
    """Fit a model to a file or a DataFrame.

    Parameters
    ----------
    model : str
        "exponential", "normal", "lognormal", "weibull", "freund", "periodic",
        "guaranteed-life" or "masked".
    data : path or DataFrame
        A text file, a workbook or a DataFrame in one of the model's layouts.
    **options
        The options of `lifetest fit`, in snake case, such as `confidence`, `at`,
        `durations` or `failure_code`.

    Returns
    -------
    Fit
        The estimates and standard errors. Intervals are computed when first asked for.

    Raises
    ------
    InputError
        If the data or options cannot be used, or the model has no estimate for them.

    Examples
    --------
    >>> import lifetest
    >>> tubes = lifetest.example_path("tubes-progressive.csv")
    >>> result = lifetest.fit("periodic", tubes, durations=[16, 8])
    >>> round(result.estimates["rate_1"].estimate, 6)
    0.006262
    """
    entry = model_named(model)
    options = clean_options(options, entry.all_options, model)
    reading_options = {name: options.pop(name) for name in list(options) if name in READING_OPTIONS}
    reading = read(data, tuple(entry.layouts), **reading_options)
    try:
        result = entry.layouts[reading.layout](**reading.arrays, **options)
    except RowError as error:
        raise InputError(
            f"{reading.locate(error.argument, error.index)}: {error.problem}"
        ) from None
    except InputError as error:
        if not reading.warnings:
            raise
        # A doubtful reading of the file may be why the model refuses it.
        raise type(error)(" ".join([f"{str(error).rstrip('.')}.", *reading.warnings])) from None
    warnings = (*reading.warnings, *result.warnings)
    return dataclasses.replace(result, source=reading.source, warnings=warnings)
