"""What a server was asked to do. The supervisor hands it to each worker."""

import ipaddress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple


class StartError(Exception):
    """The server cannot start. The text is one line for the user."""


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Address:
        host, _, port = text.strip().rpartition(":")
        if host.startswith("[") and host.endswith("]"):
            host = host[1:-1]
        elif ":" in host:
            host = ""
        if not (host and port.isdecimal() and len(port) <= 5 and int(port) <= 65535):
            raise ValueError(f"{text!r} is not HOST:PORT, such as 127.0.0.1:50051 or [::1]:50051")
        return cls(host, int(port))

    @property
    def ip(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
        """The host of a resolved address. IPv4 inside IPv6 comes out as IPv4."""
        ip = ipaddress.ip_address(self.host)
        return getattr(ip, "ipv4_mapped", None) or ip

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Tls:
    """PEM text, read once, so that a replacement worker has the same identity."""

    certificate: bytes
    key: bytes = field(repr=False)
    client_ca: bytes | None


@dataclass(frozen=True)
class Settings:
    listen: Address
    socket: Path | None
    socket_mode: int
    busy_poll: bool
    metrics: Address | None
    solver: str
    max_solve_seconds: float
    workers: int
    max_streams: int
    max_calls: int
    max_waiting_bytes: int
    grace_seconds: float
    tls: Tls | None
    token: bytes | None = field(repr=False)
    record: Path | None
    record_max_bytes: int
    log_level: str
