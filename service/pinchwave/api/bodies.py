"""Reads a request's body, in bounded time and memory."""

import asyncio
import re
from collections.abc import Callable

from fastapi import Request
from starlette.types import Scope

from pinchwave_client import InvalidInputError
from pinchwave_client.wire.messages import shown

MAX_BODY_BYTES = 8 * 2**20
_UPLOAD_TIMEOUT_S = 60.0
_JSON_TYPE = re.compile(r"\s*application/([\w.-]+\+)?json\s*(;|$)", re.IGNORECASE)


def _refusal(status: int, code: str, detail: str) -> InvalidInputError:
    return InvalidInputError(detail, code=code, status=status)


def _too_large() -> InvalidInputError:
    detail = f"A body may have at most {MAX_BODY_BYTES >> 20} MiB. Send smaller batches."
    return _refusal(413, "body_too_large", detail)


def header_values(scope: Scope) -> dict[str, str]:
    """The first of each name, as in Starlette's `Headers`, whose every look-up is a search."""
    pairs = reversed(scope["headers"])
    return {name.decode("latin-1"): value.decode("latin-1") for name, value in pairs}


async def read_body(request: Request, reserve: Callable[[int], None]) -> bytes:
    """`reserve` is told of each piece before it is kept, and may refuse it by raising."""
    headers, body = header_values(request.scope), bytearray()
    if int(headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise _too_large()
    try:
        async with asyncio.timeout(_UPLOAD_TIMEOUT_S):
            async for piece in request.stream():
                if len(body) + len(piece) > MAX_BODY_BYTES:
                    raise _too_large()
                reserve(len(piece))
                body += piece
    except TimeoutError:
        detail = f"The body did not arrive within {_UPLOAD_TIMEOUT_S:g} s."
        raise _refusal(408, "body_too_slow", detail) from None
    if body and not _JSON_TYPE.match(declared := headers.get("content-type", "")):
        detail = f"Set the header 'Content-Type: application/json'. Got {shown(declared)}."
        raise _refusal(415, "unsupported_media_type", detail)
    if body and headers.get("content-encoding", "identity").lower() != "identity":
        detail = "Compressed bodies are not taken. Send it plain, without 'Content-Encoding'."
        raise _refusal(415, "unsupported_media_type", detail)
    return bytes(body)
