"""Certificates and the bearer token: reading them, and judging callers by them."""

import codecs
import contextlib
import hmac
import re
import ssl
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from mrr_server.support.memory_file import memory_file
from mrr_server.support.settings import StartError, Tls

_MAX_FILE_BYTES = 1 << 20
_MAX_TOKEN_BYTES = 4096  # gRPC starts to refuse metadata at 8 KiB


def _read(flag: str, path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise StartError(f"{flag} {path}: {error.strerror}") from None
    if len(data) > _MAX_FILE_BYTES:
        raise StartError(f"{flag} {path}: the file is larger than 1 MiB")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell saves text
        data = data.decode("utf-16", errors="replace").encode()
    return re.sub(rb"\r\n?", b"\n", data.removeprefix(codecs.BOM_UTF8))


def read_token(path: Path) -> bytes:
    token = _read("--token-file", path).strip()
    if not re.fullmatch(rb"[ -~]{1,%d}" % _MAX_TOKEN_BYTES, token):
        raise StartError(
            f"--token-file {path}: expected one line of 1 to {_MAX_TOKEN_BYTES} ASCII characters"
        )
    return token


def bears_token(authorization: str, token: bytes) -> bool:
    """Whether the value of an `authorization` header presents this token."""
    scheme, _, offered = authorization.partition(" ")
    same = hmac.compare_digest(offered.strip().encode(errors="replace"), token)
    return same and scheme.lower() == "bearer"


def _read_certificates(flag: str, path: Path) -> bytes:
    pem = _read(flag, path)
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_verify_locations(cadata=pem.decode("ascii", errors="ignore"))
    except ssl.SSLError, ValueError:
        raise StartError(f"{flag} {path}: not a PEM certificate") from None
    return pem


@contextlib.contextmanager
def _as_path(data: bytes) -> Iterator[str]:
    """`ssl` takes only paths, and must see the decoded text that gRPC will get."""
    with open(memory_file(), "w+b") as file:
        file.write(data)
        file.seek(0)
        yield f"/dev/fd/{file.fileno()}"


def read_tls(certificate: Path | None, key: Path | None, client_ca: Path | None) -> Tls | None:
    """Checks the files here, since gRPC reports any fault in them as a failure to bind."""
    if not (certificate or key or client_ca):
        return None
    if not (certificate and key):
        raise StartError("TLS needs both --tls-cert and --tls-key")
    tls = Tls(
        _read_certificates("--tls-cert", certificate),
        _read("--tls-key", key),
        _read_certificates("--tls-client-ca", client_ca) if client_ca else None,
    )

    def refuse_password() -> NoReturn:
        raise StartError(f"--tls-key {key}: the key is encrypted; gRPC needs it unencrypted")

    try:
        with _as_path(tls.certificate) as chain, _as_path(tls.key) as secret:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(chain, secret, refuse_password)
    except ssl.SSLError as error:
        raise StartError(
            f"--tls-key {key}: not a usable PEM private key for the certificate {certificate}"
            + (f" ({error.reason.lower().replace('_', ' ')})" if error.reason else "")
        ) from None
    return tls
