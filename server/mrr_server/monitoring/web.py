"""The metrics port: /metrics, the live page and its data."""

import ipaddress
import json
import logging
import socket
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import resources
from typing import Any

from prometheus_client import CollectorRegistry
from prometheus_client.exposition import generate_latest

from mrr_server.monitoring.live import History, Json, slot_view
from mrr_server.monitoring.metrics import FleetCollector
from mrr_server.monitoring.totals import Fleet
from mrr_server.support.logs import log_rarely
from mrr_server.support.security import bears_token
from mrr_server.support.settings import Address, Settings

_MAX_CONNECTIONS = 128
_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/verdict.js": ("verdict.js", "text/javascript"),
    "/tiles.js": ("tiles.js", "text/javascript"),
    "/traffic.js": ("traffic.js", "text/javascript"),
    "/charts.js": ("charts.js", "text/javascript"),
    "/format.js": ("format.js", "text/javascript"),
    "/icon.svg": ("icon.svg", "image/svg+xml"),
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'",
    "X-Content-Type-Options": "nosniff",
}


def _is_literal(host_header: str) -> bool:
    """False for any name that a hostile web site could have pointed at this machine."""
    host = host_header if host_header.endswith("]") else host_header.rsplit(":", 1)[0]
    try:
        ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return host.lower() == "localhost"
    return True


def slot_refusal(
    settings: Settings, local: Address, peer: Address, host: str, authorization: str
) -> tuple[HTTPStatus, str] | None:
    """Why this caller may not see a plan, unless it could use the API as well."""
    api = settings.listen.ip
    if settings.tls and settings.tls.client_ca:
        return HTTPStatus.FORBIDDEN, "Plans are hidden: the API needs a client certificate."
    if not (api.is_unspecified or api == local.ip or peer.ip.is_loopback):
        return HTTPStatus.FORBIDDEN, "Plans are hidden: the API does not listen on this address."
    if settings.token:
        if settings.tls and not peer.ip.is_loopback:  # no one should send the token in the clear
            return HTTPStatus.FORBIDDEN, "Plans are shown only on the server's own machine."
        if not bears_token(authorization, settings.token):
            return HTTPStatus.UNAUTHORIZED, "Plans are shown to holders of the API's token."
    elif api.is_loopback and not _is_literal(host):
        return HTTPStatus.FORBIDDEN, "Plans are shown only if this page is opened as localhost."
    return None


class _Handler(BaseHTTPRequestHandler):
    server: WebServer
    timeout = 10

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if path == "/metrics":
            self._send(generate_latest(self.server.registry), "text/plain; version=0.0.4")
        elif path == "/live.json":
            self._send_json(self.server.history.view())
        elif path == "/slot.json":
            self._send_slot()
        elif path in _FILES:
            name, kind = _FILES[path]
            self._send((resources.files(__package__) / "page" / name).read_bytes(), kind)
        else:
            self._send(b"Not found. Try / or /metrics.\n", "text/plain", HTTPStatus.NOT_FOUND)

    do_HEAD = do_GET

    def _send_slot(self) -> None:
        refusal = slot_refusal(
            self.server.settings,
            Address(*self.connection.getsockname()[:2]),
            Address(*self.client_address[:2]),
            self.headers.get("Host", ""),
            self.headers.get("Authorization", ""),
        )
        if refusal:
            self._send_json({"note": refusal[1]}, refusal[0])
        else:
            self._send_json(slot_view(self.server.fleet.last_slot()))

    def _send_json(self, value: Json, status: HTTPStatus = HTTPStatus.OK) -> None:
        self._send(json.dumps(value, separators=(",", ":")).encode(), "application/json", status)

    def _send(self, body: bytes, kind: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        if status is HTTPStatus.UNAUTHORIZED:
            self.send_header("WWW-Authenticate", "Bearer")
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        pass


class WebServer(ThreadingHTTPServer):
    def __init__(self, listening: socket.socket, fleet: Fleet, settings: Settings) -> None:
        super().__init__(listening.getsockname(), _Handler, bind_and_activate=False)
        self.socket.close()
        self.socket = listening
        self.fleet = fleet
        self.settings = settings
        self.history = History(fleet)
        self.registry = CollectorRegistry()
        self.registry.register(FleetCollector(fleet))

    def start(self) -> None:
        self.history.start()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """Each connection has a thread, so their number is bounded."""
        return threading.active_count() < _MAX_CONNECTIONS + self.settings.workers

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(error := sys.exception(), OSError):  # a browser may leave at any time
            log_rarely("internal_error", "the metrics port failed", logging.ERROR, error)
