"""What the routes share: the controller, and the way to it from the event loop."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar, cast

from fastapi import Request, Response
from pydantic import BaseModel

from pinchwave.api import bodies, memory
from pinchwave.api.lanes import ByteBudget, Lanes
from pinchwave.api.metrics import Metrics
from pinchwave.api.right_of_way import RightOfWay
from pinchwave.control import json_text
from pinchwave.control.controller import Controller
from pinchwave.solvers.warm_up import warm_up
from pinchwave.store.database import Database
from pinchwave_client import UnavailableError
from pinchwave_client.wire.forms import Request as Body

_Body = TypeVar("_Body", bound=Body)
_Result = TypeVar("_Result")

_SMALL_BODY_BYTES = 32 * 2**10
_STATELESS_LANE = "/"  # No system can have this name.
_STATELESS_THREADS = 4
_QUERY_THREADS = 2
# Shorter than the clients' time-out, and longer than most first starts.
_STARTING_WAIT_S = 25.0

_log = logging.getLogger(__name__)


class Backend:
    def __init__(self, database: Database, metrics: Metrics) -> None:
        memory.share_one_heap()
        self.database, self.metrics = database, metrics
        self._right_of_way = RightOfWay()
        self.controller = Controller(database, metrics, self._right_of_way.give_way)
        self.compiled = asyncio.Event()
        self.stopping = False
        # Apart, so that reading, cancelling and deleting work however busy the solvers are.
        self._solving = Lanes(threads=16, lane_requests=64, all_requests=512)
        self._queries = Lanes(threads=8, lane_requests=256, all_requests=512)
        self._budget = ByteBudget(3 * bodies.MAX_BODY_BYTES, _SMALL_BODY_BYTES)
        loop = asyncio.get_running_loop()
        threading.Thread(target=self._compile, args=[loop], name="compiler", daemon=True).start()

    def _compile(self, loop: asyncio.AbstractEventLoop) -> None:
        started_s = time.monotonic()
        _log.info("Preparing the solvers. The first start compiles them, and takes longer.")
        warm_up()
        memory.settle()
        _log.info("Ready after %.1f s, with %s", time.monotonic() - started_s, self.database)
        with suppress(RuntimeError):  # The server has stopped meanwhile.
            loop.call_soon_threadsafe(self.compiled.set)

    def close(self) -> None:
        self._solving.close()
        self._queries.close()
        self.controller.close()

    async def query(self, name: str, work: Callable[[], _Result]) -> _Result:
        """Runs work that is brief unless the database is slow."""
        return await self._queries.run(name, _QUERY_THREADS, work)

    async def reply(self, name: str, work: Callable[[], BaseModel]) -> Response:
        return await self.query(name, lambda: json_response(work()))

    async def read(self, request: Request, model: type[_Body], may_be_empty: bool = True) -> _Body:
        with self._budget.account() as reserve:
            body = await bodies.read_body(request, reserve)
            return await self._parse((body or b"{}") if may_be_empty else body, model)

    async def solve(
        self,
        request: Request,
        model: type[_Body],
        work: Callable[[_Body], BaseModel],
        name: str | None = None,
    ) -> Response:
        """Runs `work` on the body. A system's frames take turns, in order of arrival."""
        with self._budget.account() as reserve, self._right_of_way.taken():
            body = await self._parse(await bodies.read_body(request, reserve) or b"{}", model)
            if not self.compiled.is_set():
                await self._await_solvers()
            lane, threads = (name, 1) if name else (_STATELESS_LANE, _STATELESS_THREADS)
            return await self._solving.run(lane, threads, lambda: json_response(work(body)))

    async def _parse(self, body: bytes, model: type[_Body]) -> _Body:
        if len(body) <= _SMALL_BODY_BYTES:
            return _parsed(body, model)
        return await self._queries.run("/bodies", 1, partial(_parsed, body, model))

    async def _await_solvers(self) -> None:
        try:
            await asyncio.wait_for(self.compiled.wait(), _STARTING_WAIT_S)
        except TimeoutError:
            raise still_starting() from None


def still_starting() -> UnavailableError:
    return UnavailableError("The solvers are still compiling.", code="starting", retry_after_s=2)


def _parsed(body: bytes, model: type[_Body]) -> _Body:
    fields = json_text.decode(body, "The body")
    return model._parse({} if fields == [] else fields)  # MATLAB's empty struct array


def json_response(reply: BaseModel, status: int = 200) -> Response:
    return Response(reply.model_dump_json(), status, media_type="application/json")


def backend_of(request: Request) -> Backend:
    return cast(Backend, request.app.state.backend)
