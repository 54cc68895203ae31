import pytest

from lifetest.cli import main


@pytest.fixture
def run(capsys):
    """Run the command in this process. Gives its exit status, output and error output."""

    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call
