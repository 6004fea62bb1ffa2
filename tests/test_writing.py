"""A file is written whole or not at all, even if another program holds it open."""

import os

import pytest

from psolab._support import writing


@pytest.fixture
def old(tmp_path):
    (tmp_path / "file").write_bytes(b"old")
    return tmp_path / "file"


def refuse_renames(monkeypatch, times):
    """As Windows does while a virus scanner reads the file."""
    replace, refusals = os.replace, iter(range(times))

    def held_open(source, target):
        if next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", held_open)
    monkeypatch.setattr(writing, "WAITS", (0, 0))


def test_an_interrupted_write_leaves_the_old_file_and_no_draft(old):
    with pytest.raises(KeyboardInterrupt), writing.replacing(old) as draft:
        draft.write_bytes(b"half of the n")
        raise KeyboardInterrupt
    assert old.read_bytes() == b"old" and os.listdir(old.parent) == ["file"]


def test_the_draft_reaches_the_disk_before_it_takes_the_name(old, monkeypatch):
    seen = []
    monkeypatch.setattr(os, "fsync", lambda draft: seen.append((os.fstat(draft).st_size, old.read_bytes())))
    writing.write_whole(old, b"newer")
    assert seen == [(5, b"old")] and old.read_bytes() == b"newer"


def test_a_refused_rename_is_tried_again(old, monkeypatch):
    refuse_renames(monkeypatch, 2)
    writing.write_whole(old, b"new")
    assert old.read_bytes() == b"new"


def test_a_lasting_refusal_is_raised_and_leaves_the_old_file(old, monkeypatch):
    refuse_renames(monkeypatch, 3)
    with pytest.raises(PermissionError):
        writing.write_whole(old, b"new")
    assert old.read_bytes() == b"old" and os.listdir(old.parent) == ["file"]
