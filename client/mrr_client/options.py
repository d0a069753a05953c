"""Command-line options for reaching a server, shared by `mrr-call` and `mrr-sim`."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import click

from mrr_client import channel

_Result = TypeVar("_Result")
_FILE = click.Path(exists=True, dir_okay=False)
# Flag, field of Credentials, click settings.
_OPTIONS: tuple[tuple[str, str, dict[str, Any]], ...] = (
    ("--tls", "tls", {"is_flag": True, "help": "Use TLS. Any other --tls option implies it."}),
    ("--tls-ca", "ca_file", {"type": _FILE, "help": "Trust servers signed by this authority."}),
    ("--tls-cert", "cert_file", {"type": _FILE, "help": "Our certificate, for mutual TLS."}),
    ("--tls-key", "key_file", {"type": _FILE, "help": "The private key of --tls-cert."}),
    ("--tls-server-name", "server_name", {"help": "The name in the server's certificate."}),
    ("--token-file", "token_file", {"type": _FILE, "help": "Send the bearer token in this file."}),
)


def credential_options(command: Callable[..., _Result]) -> Callable[..., _Result]:
    """Adds the TLS and token options, and passes the command one checked `credentials`.

    Their variables start with MRR_CLIENT_, as a server in the same shell has files of its own.
    """

    @functools.wraps(command)
    def with_credentials(*args: Any, **kwargs: Any) -> _Result:
        credentials = channel.Credentials(**{field: kwargs.pop(field) for _, field, _ in _OPTIONS})
        try:
            channel.tls_credentials(credentials)
            channel.call_metadata(credentials)
        except (OSError, ValueError) as error:
            raise click.ClickException(str(error)) from None
        return command(*args, credentials=credentials, **kwargs)

    decorated: Callable[..., _Result] = with_credentials
    for flag, field, settings in reversed(_OPTIONS):
        variable = "MRR_CLIENT_" + flag[2:].upper().replace("-", "_")
        decorated = click.option(flag, field, envvar=variable, **settings)(decorated)
    return decorated


def check_addresses(_: click.Context, __: click.Parameter, value: Any) -> Any:
    """A callback for `--server`, which may be repeated or hold commas. It changes nothing."""
    try:
        if value:
            channel.split_addresses(value)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None
    return value
