"""One exception tree, and its form on the wire (RFC 9457)."""

from collections.abc import Sequence
from typing import ClassVar

from pydantic import BaseModel, Field


class FieldError(BaseModel):
    """What is wrong with one field."""

    field: str = Field(description="The field's path.", examples=["users_m[2][0]"])
    message: str = Field(description="What was wrong, and what would be right.")


class Problem(BaseModel):
    """The body of every error, as `application/problem+json`."""

    type: str = "about:blank"
    title: str = Field(description="The name of the HTTP status.")
    status: int
    code: str = Field(description="A stable name for the cause.", examples=["invalid_input"])
    detail: str = Field(description="What was wrong, and what would be right.")
    errors: list[FieldError] = Field(default=[], description="The fields at fault, if any.")


class PinchwaveError(Exception):
    """The base of all that the clients raise.

    `code` is stable, `status` is the HTTP status (None if there was no reply), `errors` lists
    the fields at fault, and `retry_after_s` is the wait that the service asked for.
    """

    _default_code: ClassVar[str] = "error"
    _default_status: ClassVar[int | None] = None

    def __init__(
        self,
        detail: str,
        *,
        code: str | None = None,
        status: int | None = None,
        errors: Sequence[FieldError] = (),
        retry_after_s: float | None = None,
    ) -> None:
        super().__init__(detail)
        self.detail = detail
        self.code = code or self._default_code
        self.status = status or self._default_status
        self.errors = list(errors)
        self.retry_after_s = retry_after_s


class InvalidInputError(PinchwaveError, ValueError):
    """The request was refused, and nothing changed."""

    _default_code, _default_status = "invalid_input", 422


class AuthenticationError(PinchwaveError):
    """The API key is missing or wrong, or the server does not answer to this host or origin."""

    _default_code, _default_status = "unauthorized", 401


class NotFoundError(PinchwaveError):
    """There is no such system, frame or static update."""

    _default_code, _default_status = "not_found", 404


class ConflictError(PinchwaveError):
    """The request does not fit the system's state, and nothing changed."""

    _default_code, _default_status = "conflict", 409


class UnavailableError(PinchwaveError):
    """The service is starting, overloaded or without its database. Try again later."""

    _default_code, _default_status = "unavailable", 503


class ServerError(PinchwaveError):
    """The service failed, or what answered is not Pinchwave."""

    _default_code, _default_status = "internal_error", 500


class TransportError(PinchwaveError):
    """No reply came: the connection failed (`connection_failed`) or time ran out (`timeout`)."""

    _default_code = "connection_failed"


_BY_STATUS: dict[int, type[PinchwaveError]] = {
    401: AuthenticationError,
    403: AuthenticationError,
    404: NotFoundError,
    409: ConflictError,
    429: UnavailableError,
    502: UnavailableError,
    503: UnavailableError,
    504: UnavailableError,
}


def error_class(status: int) -> type[PinchwaveError]:
    return _BY_STATUS.get(status, InvalidInputError if 400 <= status < 500 else ServerError)


def invalid_fields(errors: Sequence[FieldError]) -> InvalidInputError:
    detail = "; ".join(f"{e.field}: {e.message}" if e.field else e.message for e in errors)
    return InvalidInputError(detail, errors=errors)


def invalid_field(field: str, message: str) -> InvalidInputError:
    return invalid_fields([FieldError(field=field, message=message)])
