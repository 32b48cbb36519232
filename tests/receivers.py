"""A webhook, a mail server and two proxies on the loopback interface, which keep what they are sent."""

import json
import select
import socket
import threading
from contextlib import contextmanager, suppress
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import BaseRequestHandler, ThreadingTCPServer
from types import SimpleNamespace
from urllib.parse import urlsplit

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from relmodels.service.server import free_port

SECRET = "Synthetic-Secret-456"


@contextmanager
def _serving(server):
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    with server:
        try:
            yield server
        finally:
            server.shutdown()


@contextmanager
def webhook(tls=None):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            content = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if server.status == 200:
                server.posts.append(content | {"path": self.path})
            server.awake.wait(30)
            self.send_response(server.status)
            self.send_header("Location", "/login")
            self.end_headers()
            self.wfile.write(b"ok")

        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"<html>Log in")

        def log_message(self, *args):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.socket = tls.wrap_socket(server.socket, server_side=True) if tls else server.socket
    server.awake, server.handle_error = threading.Event(), lambda *_: None  # While it is clear, no post is answered.
    server.awake.set()
    with _serving(server):
        server.posts, server.status, server.root = [], 200, f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}"
        server.url = f"{server.root}/hooks/{SECRET}?key={SECRET}"
        server.titles = lambda: [post["title"].partition(", ")[2] or post["title"] for post in server.posts]
        yield server


@contextmanager
def mail_server(password, user="qa"):
    box = SimpleNamespace(mails=[], port=free_port())

    async def keep(server, session, envelope):
        box.mails.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
        return "250 OK"

    def log_in(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (user.encode(), password.encode()), handled=False)

    login = {"authenticator": log_in, "auth_required": True, "auth_require_tls": False}
    controller = Controller(SimpleNamespace(handle_DATA=keep), hostname="127.0.0.1", port=box.port, **login)
    controller.start()
    try:
        yield box
    finally:
        controller.stop()


@contextmanager
def proxy(kind, only_port):
    """Notes each host that it is asked for, and leads them all to one port of this machine."""

    class Handler(BaseRequestHandler):
        def handle(self):
            client, first = self.request, self.request.recv(65536)
            if kind == "http":
                target = first.split()[1].decode()
                server.hosts.append(urlsplit(target if "//" in target else f"//{target}").hostname)
            else:
                client.sendall(b"\x05\x00")
                asked, first = client.recv(512), b""
                server.hosts.append(asked[5:-2].decode() if asked[3] == 3 else socket.inet_ntoa(asked[4:8]))
                client.sendall(b"\x05\x00\x00\x01" + bytes(6))
            with suppress(OSError), socket.create_connection(("127.0.0.1", only_port)) as far:
                far.sendall(first)
                while ready := select.select([client, far], [], [], 10)[0]:
                    if not (data := ready[0].recv(65536)):
                        return
                    (far if ready[0] is client else client).sendall(data)

    with _serving(ThreadingTCPServer(("127.0.0.1", 0), Handler)) as server:
        server.hosts, server.url = [], f"{kind}://127.0.0.1:{server.server_address[1]}"
        yield server


def behind(address, environment):
    """The environment of a company's machine."""
    rest = {name: value for name, value in environment.items() if not name.lower().endswith("_proxy")}
    return rest | dict.fromkeys(("HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY"), address)
