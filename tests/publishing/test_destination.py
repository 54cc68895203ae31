from pathlib import Path

import pytest

from lifetest.errors import InputError, PublishingError
from lifetest.publishing.destination import writing_to


def publish(folder, **files):
    with writing_to(folder, "test") as destination:
        for name, text in files.items():
            (destination.staging / name).write_text(text)
        destination.publish()


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def test_our_stale_files_go_unless_they_were_edited(tmp_path):
    publish(tmp_path, a="1", b="1", c="1")
    (tmp_path / "c").write_text("edited")
    publish(tmp_path, a="2")
    assert contents(tmp_path) == {"a": "2", "c": "edited"}


def test_a_write_that_fails_half_way_is_undone(tmp_path, monkeypatch):
    publish(tmp_path, a="1", b="1")
    replace = Path.replace

    def failing(source, target):
        if source.parent.name == "staging" and source.name == "b":
            raise OSError("No space left on device")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", failing)
        with pytest.raises(OSError, match="No space"):
            publish(tmp_path, a="2", b="2")
    assert contents(tmp_path) == {"a": "1", "b": "1"}
    publish(tmp_path, a="3", b="3")
    assert contents(tmp_path) == {"a": "3", "b": "3"}


def test_two_runs_cannot_share_a_folder(tmp_path):
    with writing_to(tmp_path, "test"), pytest.raises(PublishingError, match="another"):
        publish(tmp_path, a="1")


def test_a_folder_that_cannot_be_made_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        publish(tmp_path / "file", a="1")
