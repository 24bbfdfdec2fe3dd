import io
import json
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import pytest

from rig.command import twin_command
from twin.adapters.people import sessions
from twin.adapters.people.users import Users


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*arguments, typed=b"long enough\n"):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(typed)))
        return twin_command("users", *arguments)

    return command


def test_a_user_is_added_changed_listed_and_removed(command, tmp_path):
    users = Users(tmp_path)
    assert command("add", "[b]Ana", "--role", "viewer")[0] == 0
    assert users.with_password("[b]ana", "long enough").role == "viewer"
    assert command("role", "[b]ana", "operator")[0] == command("password", "[b]ana", typed=b"another one")[0] == 0
    assert (users.with_password("[b]Ana", "long enough"), bool(users.with_password("[b]Ana", "another one"))) == (
        None,
        True,
    )
    token = command("token", "[b]Ana")[1].strip()
    assert users.with_token(token).name == "[b]Ana"
    assert json.loads(command("list", "--json")[1]) == {
        "users": [{"name": "[b]Ana", "role": "operator", "token": True}]
    }
    assert "[b]Ana" in command("list")[1]
    assert not any(secret in users.path.read_text() for secret in (token, "another one"))
    assert (users.folder.stat().st_mode & 0o777, users.path.stat().st_mode & 0o777) == (0o700, 0o600)
    assert command("remove", "[b]Ana")[0] == 0
    assert (users.all(), users.with_token(token)) == ([], None)


def test_a_password_reads_the_same_however_it_was_saved_or_typed(command, tmp_path):
    command("add", "Zoë", "--role", "viewer", typed="\ufeff crème brûlée \r\nmore".encode())
    assert Users(tmp_path).with_password(*(unicodedata.normalize("NFD", each) for each in ("zoë", " crème brûlée ")))


@pytest.mark.parametrize(
    ("arguments", "typed", "words"),
    [
        (("add", "ANA", "--role", "viewer"), b"long enough", "already a user"),
        (("add", "ben", "--role", "enginer"), b"long enough", "engineer"),
        (("add", "ben", "--role", "guest"), b"long enough", "not a role"),
        (("add", " ", "--role", "viewer"), b"long enough", "1 to 60"),
        (("add", "ben\u202e", "--role", "viewer"), b"long enough", "visible"),
        (("add", "ben", "--role", "viewer"), b"", "8 to 1024"),
        (("add", "ben", "--role", "viewer"), b"x" * 100_000, "8 to 1024"),
        (("add", "ben", "--role", "viewer"), "long enough".encode("utf-16"), "UTF-8"),
        (("add", "ben", "--role", "viewer", "--folder", "nowhere"), b"long enough", "not a folder"),
        (("password", "anna"), b"long enough", "ana"),
        (("remove", "ben"), b"", "not a user"),
    ],
    ids=range(11),
)
def test_a_mistake_is_named_and_changes_nothing(command, tmp_path, arguments, typed, words):
    command("add", "ana", "--role", "viewer")
    before = Users(tmp_path).path.read_bytes()
    code, _, messages = command(*arguments, typed=typed)
    assert (code, words in messages, Users(tmp_path).path.read_bytes()) == (2, True, before)


def test_a_damaged_file_is_not_written_over(command, tmp_path):
    command("add", "ana", "--role", "viewer")
    Users(tmp_path).path.write_text("{")
    code, _, messages = command("add", "ben", "--role", "engineer")
    assert (code, "damaged" in messages, Users(tmp_path).path.read_text()) == (2, True, "{")


def test_users_that_are_added_at_once_are_all_kept(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: Users(tmp_path).add(name, "viewer", "long enough"), "abcd"))
    assert sorted(user.name for user in Users(tmp_path).all()) == list("abcd")


def test_one_users_sessions_are_bounded_and_push_out_nobody_elses(tmp_path, monkeypatch):
    monkeypatch.setattr(sessions, "MOST_FOR_ONE_USER", 3)
    users = Users(tmp_path)
    ana, ben, kept = (
        users.add("ana", "viewer", "long enough"),
        users.add("ben", "viewer", "long enough"),
        sessions.Sessions(users),
    )
    own, keys = kept.begin(ana), [kept.begin(ben) for _ in range(6)]
    assert (kept.user_of(own), kept.user_of(keys[-1]), sum(map(bool, map(kept.user_of, keys)))) == (ana, ben, 3)
    assert [kept.user_of(key) for key in ("", "../../users", "\0", "é" * 5000)] == [None] * 4
