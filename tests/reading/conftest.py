import pytest

from lifetest.catalogue import MODELS
from lifetest.reading import read


@pytest.fixture
def save(tmp_path):
    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def load(save):
    """Read text, bytes, a path or a DataFrame as the model would."""

    def load(data, model="exponential", **options):
        data = save(data) if isinstance(data, str | bytes) else data
        return read(data, tuple(MODELS[model].layouts), **options)

    return load


@pytest.fixture
def units(load):
    """The times and failure flags that were read, as lists."""

    def units(data, model="exponential", **options):
        arrays = load(data, model, **options).arrays
        return arrays["time"].tolist(), arrays["failed"].tolist()

    return units
