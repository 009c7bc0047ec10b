"""Serves the page and its requests to browsers on this machine, and to no other site."""

import json
import re
import socketserver
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from jzero.errors import JzeroError
from jzero.web import page
from jzero.web.service import MOST_RECORD_BYTES, Service

USUAL_PORT = 8765
MOST_REQUEST_BYTES = 4 * MOST_RECORD_BYTES  # a record grows in base64, and more as a tree in JSON
_LOOPBACK = "127.0.0.1"
_OWN_HOST = re.compile(r"(localhost|127\.0\.0\.1)(:[0-9]{1,5})?")  # a tunnel may change the port


class _Refusal(Exception):
    def __init__(self, status: HTTPStatus, cause: str) -> None:
        super().__init__(cause)
        self.status = status


class _Handler(BaseHTTPRequestHandler):
    server: "Server"
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True  # or each answer would wait 40 ms
    timeout = 30  # seconds that a connection may stay silent

    def do_GET(self) -> None:
        try:
            self._check_sender()
            if self.path.partition("?")[0] != "/":
                raise _Refusal(HTTPStatus.NOT_FOUND, "there is only one page here")
            self._send(HTTPStatus.OK, "text/html", self.server.document.html)
        except _Refusal as refusal:
            self._refuse(refusal)

    def do_POST(self) -> None:
        try:
            self._check_sender()
            if not self.path.startswith("/api/"):
                raise _Refusal(HTTPStatus.NOT_FOUND, "requests go to /api/")
            answer = self.server.service.answer(self.path.removeprefix("/api/"), self._body())
            status = HTTPStatus.BAD_REQUEST if "error" in answer else HTTPStatus.OK
            self._send(status, "application/json", json.dumps(answer))
        except _Refusal as refusal:
            self._refuse(refusal)

    def _check_sender(self) -> None:
        """Another site can reach loopback from a browser, directly or by pointing its name here."""
        host = self.headers.get("Host", "").lower()
        if not _OWN_HOST.fullmatch(host):
            raise _Refusal(HTTPStatus.FORBIDDEN, "this server answers only as localhost")
        if self.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise _Refusal(HTTPStatus.FORBIDDEN, "this server answers only its own page")

    def _body(self) -> Any:
        if self.headers.get_content_type() != "application/json":  # which no form can send
            raise _Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "a request must be JSON")
        length = self.headers.get("Content-Length", "")
        if not re.fullmatch("[0-9]{1,20}", length):
            raise _Refusal(HTTPStatus.LENGTH_REQUIRED, "a request must give its length")
        if int(length) > MOST_REQUEST_BYTES:
            cause = f"a request may have at most {MOST_REQUEST_BYTES} bytes"
            raise _Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, cause)
        try:
            return json.loads(self.rfile.read(int(length)))
        except (ValueError, RecursionError):
            raise _Refusal(HTTPStatus.BAD_REQUEST, "the request is not valid JSON") from None

    def _refuse(self, refusal: _Refusal) -> None:
        self.close_connection = True  # its body may be unread
        self._send(refusal.status, "application/json", json.dumps({"error": str(refusal)}))

    def _send(self, status: HTTPStatus, kind: str, text: str) -> None:
        data = text.encode()
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(data)))
        self.send_header("Content-Security-Policy", self.server.document.policy)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        if self.close_connection:
            self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, format: str, *args: Any) -> None:
        """There are ten requests a second, so none is logged."""


class Server(socketserver.ThreadingTCPServer):
    """Without a `port` it takes the usual one, or any other if that is in use."""

    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # there it would let two servers share a port
    request_queue_size = 64

    def __init__(self, service: Service, port: int | None = None) -> None:
        self.service, self.document = service, page.document()
        try:
            super().__init__((_LOOPBACK, USUAL_PORT if port is None else port), _Handler)
        except OSError as error:
            if port is not None:
                raise JzeroError(f"cannot listen on port {port}: {error.strerror}") from error
            super().__init__((_LOOPBACK, 0), _Handler)
        self.url = f"http://{_LOOPBACK}:{self.server_address[1]}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # which only means a closed tab
            super().handle_error(request, client_address)
