"""A webhook and a mail server on loopback, which keep what they get."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from rig.servers import PATIENCE_S, free_port

SECRET = "s3cr3t-path"


@contextmanager
def webhook():
    """It answers with `status`. While that is None, it takes a message and never answers."""
    closing = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            status = server.status
            server.messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            if status is None:
                closing.wait(PATIENCE_S)
                return
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.messages = 200, []
        server.address = f"json://127.0.0.1:{server.server_port}/{SECRET}?rto={PATIENCE_S}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            closing.set()
            server.shutdown()


@contextmanager
def mail_server():
    """It needs a login."""

    class Inbox(list):
        async def handle_DATA(self, _server, _session, envelope):
            self.append((envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default)))
            return "250 OK"

    def check(*given):
        return AuthResult(success=given[-1].password == SECRET.encode(), handled=False)

    inbox, port = Inbox(), free_port()
    options = {"authenticator": check, "auth_require_tls": False, "ready_timeout": PATIENCE_S}
    server = Controller(inbox, "127.0.0.1", port, server_hostname="localhost", **options)
    inbox.address = f"mailto://twin:{SECRET}@127.0.0.1:{port}?from=twin@plant.example&to=on-call@plant.example"
    server.start()
    try:
        yield inbox
    finally:
        server.stop()
