import logging
import subprocess
from datetime import UTC, datetime

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from rig.command import twin_command
from rig.servers import program
from twin import InputError
from twin.adapters.console import Permission, WebServer, engineer_role, server
from twin.adapters.console.routing import Caller, needs, web_application
from twin.adapters.console.tls import Tls
from twin.adapters.people.users import Users


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    own = authority.issue_cert("localhost", "twin.example")
    authority.cert_pem.write_to_path(folder / "authority.pem")
    own.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    own.private_key_pem.write_to_path(folder / "key.pem")
    authority.issue_cert("other.example").private_key_pem.write_to_path(folder / "other.pem")
    expired = authority.issue_cert("localhost", not_after=datetime(2020, 1, 1, tzinfo=UTC))
    expired.private_key_and_cert_chain_pem.write_to_path(folder / "expired.pem")
    key = serialization.load_pem_private_key(own.private_key_pem.bytes(), None)
    locked = serialization.BestAvailableEncryption(b"passphrase")
    (folder / "locked.pem").write_bytes(
        key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, locked)
    )
    Users(folder).add("ana", "operator", "long enough")
    return folder


@pytest.fixture
def warnings(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("twin"), "propagate", True)
    return caplog


def test_curl_signs_in_over_https(files, tmp_path):
    app = web_application()

    @app.get("/", dependencies=needs(Permission.WATCH))
    def who(role: Caller):
        return role.person

    def curl(*arguments):
        command = [program("curl", "curl"), "-sS", "--noproxy", "*", "-c", tmp_path / "jar", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    with WebServer(
        app, [engineer_role()], port=0, users=Users(files), tls=Tls(files / "cert.pem", files / "key.pem")
    ) as web:
        assert web.address == f"https://localhost:{web.port}"
        assert curl(web.address).returncode == 60  # the certificate is not trusted
        assert curl(f"http://127.0.0.1:{web.port}/").returncode != 0
        form = "name=ana&password=long+enough"
        answer = curl("-iL", "--cacert", files / "authority.pem", "-d", form, f"{web.address}/sign-in").stdout
    assert answer.endswith('"ana"')
    assert "__Host-twin_session" in answer and "Secure" in answer


@pytest.mark.parametrize(
    ("certificate", "key", "words"),
    [
        ("nothing.pem", "key.pem", "Cannot read --tls-cert"),
        ("cert.pem", ".", "Cannot read --tls-key"),
        ("key.pem", "cert.pem", "holds no certificate"),
        ("cert.pem", None, "holds no private key"),
        ("cert.pem", "other.pem", "mismatch"),
        ("cert.pem", "locked.pem", "has a passphrase"),
        (None, "key.pem", "needs --tls-cert"),
    ],
)
def test_a_wrong_file_is_named(files, tmp_path, certificate, key, words):
    given = [
        word
        for option, name in (("--tls-cert", certificate), ("--tls-key", key))
        if name
        for word in (option, files / name)
    ]
    code, _, messages = twin_command("serve", tmp_path, "--port", 0, *given)
    assert (code, words in messages) == (2, True), messages


def test_an_expired_certificate_gets_a_warning(files, warnings):
    Tls(files / "cert.pem", files / "key.pem")
    assert not warnings.text
    Tls(files / "expired.pem")
    assert "to 2020-01-01" in warnings.text


def test_passwords_that_would_cross_a_network_unencrypted_get_a_warning(files, warnings, monkeypatch):
    listen = server._listen
    monkeypatch.setattr(server, "_listen", lambda _, port: listen("127.0.0.1", port))

    def made(host, folder=files, **more):
        web = WebServer(web_application(), [engineer_role()], host, 0, users=Users(folder), **more)
        web.close()
        return web

    made("127.0.0.1")
    assert made("0.0.0.0", tls=Tls(files / "cert.pem", files / "key.pem")).address.startswith("https://twin.example:")
    assert not warnings.text
    made("0.0.0.0")
    assert "Passwords will cross the network unencrypted" in warnings.text
    with pytest.raises(InputError, match="needs a token or users"):
        made("0.0.0.0", files.parent)
