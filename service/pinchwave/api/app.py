"""The ASGI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from pinchwave.api import exits, spec
from pinchwave.api.access import AccessGuard
from pinchwave.api.backend import Backend
from pinchwave.api.frame_shortcut import FrameShortcut
from pinchwave.api.live_view import add_live_view
from pinchwave.api.metrics import Metrics, RequestMeter
from pinchwave.api.problems import AnswerWhenCancelled, handle_errors
from pinchwave.api.routes import frames, probes, systems, updates
from pinchwave.api.settings import Settings
from pinchwave.store.database import Database

_DESCRIPTION = """Powers, element positions and coupling for pinching-antenna systems.

Create a system, then post each frame's user positions to it. Units are in the fields' names.
Every error is `application/problem+json` with a stable `code`. It changes nothing, unless that is
`outcome_unknown`.
"""


def create_app(settings: Settings, upgraded: bool = False) -> FastAPI:
    """`upgraded` says that the database was opened before, so it need not be reachable now."""
    metrics = Metrics()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        database = Database(settings.database.get_secret_value(), settings.fsync, upgraded)
        app.state.backend = backend = Backend(database, metrics, settings)
        exits.on_stop_signal(backend.begin_stopping)
        try:
            yield
        finally:
            await asyncio.sleep(0.02)  # Requests that were just cancelled have yet to answer.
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
    app.add_middleware(FrameShortcut)
    app.add_middleware(AnswerWhenCancelled)
    app.add_middleware(AccessGuard, settings=settings)
    app.add_middleware(RequestMeter, metrics=metrics)
    app.openapi = cache(partial(spec.document, app))  # type: ignore[method-assign]
    return app
