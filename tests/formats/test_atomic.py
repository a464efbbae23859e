import os

import pytest

from cirqcare.errors import InputError
from cirqcare.formats.atomic import check_writable, write_files


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_writes_text_and_bytes_through_links_and_keeps_permissions(tmp_path):
    (tmp_path / "old").write_text("before")
    (tmp_path / "old").chmod(0o600)
    (tmp_path / "link").symlink_to("old")
    write_files({tmp_path / "link": "Å", str(tmp_path / "new"): b"\0"})
    assert contents(tmp_path) == {"old": "Å".encode(), "link": "Å".encode(), "new": b"\0"}
    assert (tmp_path / "old").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(28, "No space"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_late_failure_changes_nothing(tmp_path, monkeypatch, fault, raised):
    (tmp_path / "a").write_text("before")
    replace = os.replace

    def failing(source, target):
        if target.name == "c":
            raise fault
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(raised):
        write_files({tmp_path / name: "after" for name in "abc"})
    assert contents(tmp_path) == {"a": b"before"}


def test_refusals(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        check_writable(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        write_files({tmp_path / "a": "", tmp_path / "missing" / "b": ""})
    with pytest.raises(InputError, match="same file"):
        write_files({tmp_path / "a": "", f"{tmp_path}/./a": ""})
    assert not contents(tmp_path)
