"""How a call fails."""

from grpc import StatusCode


class RequestError(Exception):
    """A failure that the caller should hear of, with its gRPC status."""

    def __init__(self, code: StatusCode, message: str) -> None:
        # Past 16 KiB of details, gRPC would turn any status into RESOURCE_EXHAUSTED.
        super().__init__(message[:1000])
        self.code, self.message = code, message[:1000]


def invalid(place: str, cause: str) -> RequestError:
    return RequestError(StatusCode.INVALID_ARGUMENT, f"{place}: {cause}")


def too_many(place: str, count: int, limit: int, what: str = "entries") -> RequestError:
    message = f"{place}: {count} {what}, and the limit is {limit}"
    return RequestError(StatusCode.RESOURCE_EXHAUSTED, message)
