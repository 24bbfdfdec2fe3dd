import os

import pytest

from twin.adapters.state_files import keep, recall, replacing


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("old")
    with pytest.raises(OSError, match="full"), replacing(path) as draft:
        draft.write_text("half of the n")
        raise OSError("The disk is full.")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_two_writers_of_one_file_do_not_spoil_each_others_draft(tmp_path):
    path = tmp_path / "state.json"
    with replacing(path) as draft:
        draft.write_text('{"version": 1, "by": "first"}')
        keep(path, 1, {"by": "second"})
        assert recall(path, 1) == {"by": "second"}
    assert recall(path, 1) == {"by": "first"}


def test_the_content_is_on_the_disk_before_it_has_the_name(tmp_path, monkeypatch):
    path, synced = tmp_path / "users.json", []
    monkeypatch.setattr(os, "fsync", lambda handle: synced.append((os.fstat(handle).st_ino, path.exists())))
    keep(path, 1, {}, private=True)
    assert synced == [(path.stat().st_ino, False), (tmp_path.stat().st_ino, True)]
    assert path.stat().st_mode & 0o077 == 0
