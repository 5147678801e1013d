"""The ASGI application."""

import signal
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from importlib.metadata import version
from types import FrameType

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from pinchwave.api import spec
from pinchwave.api.access import AccessGuard
from pinchwave.api.backend import Backend
from pinchwave.api.live_view import add_live_view
from pinchwave.api.metrics import Metrics, RequestMeter
from pinchwave.api.problems import handle_errors
from pinchwave.api.routes import frames, probes, systems, updates
from pinchwave.api.settings import Settings
from pinchwave.store.database import Database

_DESCRIPTION = """Powers, element positions and coupling for pinching-antenna systems.

Create a system, then post each frame's user positions to it. Units are in the fields' names.
Every error is `application/problem+json` with a stable `code`, and changes nothing.
"""


def create_app(settings: Settings) -> FastAPI:
    metrics = Metrics()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        database = Database(settings.database.get_secret_value(), settings.fsync)
        app.state.backend = backend = Backend(database, metrics)
        _notice_stop_signals(backend)
        try:
            yield
        finally:
            backend.close()

    app = FastAPIOffline(
        title="Pinchwave",
        version=version("pinchwave"),
        description=_DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    for module in (frames, systems, updates, probes):
        app.include_router(module.router)
    add_live_view(app)
    handle_errors(app)
    app.add_middleware(AccessGuard, settings=settings)
    app.add_middleware(RequestMeter, metrics=metrics)
    app.openapi = cache(partial(spec.document, app))  # type: ignore[method-assign]
    return app


def _notice_stop_signals(backend: Backend) -> None:
    """uvicorn waits for requests to end, so those that wait on an update must learn of it."""
    if threading.current_thread() is not threading.main_thread():
        return
    for number in (signal.SIGINT, signal.SIGTERM):
        theirs = signal.getsignal(number)

        def notice(number: int, frame: FrameType | None, theirs: object = theirs) -> None:
            backend.stopping = True
            if callable(theirs):
                theirs(number, frame)

        signal.signal(number, notice)
