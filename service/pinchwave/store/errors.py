"""How the store fails."""

from pinchwave_client import UnavailableError


class CannotOpenError(Exception):
    """The database cannot be used. The message says why, and holds no password."""


class WouldWaitError(Exception):
    """The work must be done again on a thread that may wait. Nothing was stored."""


def database_unavailable() -> UnavailableError:
    return UnavailableError(
        "The database is unreachable, locked or out of disk space. The server's log has the "
        "cause. Try again later.",
        code="database_unavailable",
        retry_after_s=1,
    )


def outcome_unknown() -> UnavailableError:
    return UnavailableError(
        "The database stopped answering while it stored this request, which may or may not have "
        "taken effect. A frame with a `frame_id` is safe to send again; otherwise look first.",
        code="outcome_unknown",
        retry_after_s=1,
    )


def stopping() -> UnavailableError:
    message = "The service is stopping, and could not finish this request."
    return UnavailableError(message, code="stopping", retry_after_s=1)
