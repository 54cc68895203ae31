import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def built():
    """The folder of a finished build."""
    if "LIFETEST_BOOK" not in os.environ:
        pytest.skip("set LIFETEST_BOOK to the folder of a built book")
    return Path(os.environ["LIFETEST_BOOK"]).resolve()
