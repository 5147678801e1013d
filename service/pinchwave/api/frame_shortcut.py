"""Single frames go straight to their route: FastAPI's way there costs more than solving some."""

import re

from fastapi import Request
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from pinchwave.api.problems import body_cut_short, problem_response
from pinchwave.api.routes import frames
from pinchwave_client import PinchwaveError
from pinchwave_client.wire.forms import NAME_PATTERN

_PATH = re.compile(frames.PATH.format(name=f"({NAME_PATTERN.strip('^$')})"))


class FrameShortcut:
    """Any other request, and a frame with a bad name, takes the usual way."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._route = next(r for r in frames.router.routes if getattr(r, "path", "") == frames.PATH)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or not (match := _PATH.fullmatch(scope["path"])):
            return await self._app(scope, receive, send)
        scope["route"] = self._route  # Metrics are labelled with it.
        try:
            response = await frames.post_frame(Request(scope, receive), match[1])
        except PinchwaveError as error:
            response = problem_response(error)
        except ClientDisconnect:
            response = problem_response(body_cut_short())
        await response(scope, receive, send)
