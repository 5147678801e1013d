"""Who may use the server."""

import hmac
from functools import lru_cache
from urllib.parse import urlsplit

from starlette.types import ASGIApp, Receive, Scope, Send

from pinchwave.api.bodies import header_values
from pinchwave.api.problems import problem_response
from pinchwave.api.settings import Settings, is_loopback
from pinchwave_client import AuthenticationError

# The pages, the spec and the probes hold no data.
_GUARDED = ("/v1", "/metrics")


class AccessGuard:
    """With a key, the key decides. Without one, other sites' pages are kept out."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._key = settings.api_key.get_secret_value().encode() if settings.api_key else None
        self._any_host = settings.allow_keyless

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] == "http" and scope["path"].startswith(_GUARDED):
            try:
                self._check(header_values(scope))
            except AuthenticationError as error:
                answer = problem_response(error)
        await answer(scope, receive, send)

    def _check(self, headers: dict[str, str]) -> None:
        if self._key is not None:
            scheme, _, key = headers.get("authorization", "").partition(" ")
            matches = hmac.compare_digest(key.strip().encode("latin-1"), self._key)
            if scheme.lower() != "bearer" or not matches:
                raise AuthenticationError("Send the server's API key as 'Authorization: Bearer …'.")
            return
        host = headers.get("host", "localhost").lower()
        # A site can point its own name at 127.0.0.1, and is then its own origin here.
        if not (self._any_host or _names_loopback(host)):
            detail = (
                "Without an API key, the server answers only under a loopback Host name such as "
                "localhost or 127.0.0.1. Set PINCHWAVE_API_KEY to use other names."
            )
            raise AuthenticationError(detail, code="foreign_host", status=403)
        own_origin = headers.get("origin", f"://{host}").lower().partition("://")[2] == host
        if not own_origin or headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            detail = "Without an API key, the server does not answer pages from another origin."
            raise AuthenticationError(detail, code="foreign_origin", status=403)


@lru_cache(maxsize=16)
def _names_loopback(host: str) -> bool:
    try:
        return "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False
