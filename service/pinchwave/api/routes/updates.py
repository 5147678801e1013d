"""Static updates."""

import asyncio
import time
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from pinchwave.api.backend import backend_of, json_response
from pinchwave.api.spec import PAGE_ITEMS, AfterNumber, Limit, Name, operation
from pinchwave_client import StaticUpdate, UnavailableError
from pinchwave_client.wire.replies import UpdatePage
from pinchwave_client.wire.requests import MAX_WAIT_S, UpdateRequest

router = APIRouter(tags=["Static updates"])

_ALL = "/v1/systems/{name}/static-updates"
_ONE = _ALL + "/{id}"
_Id = Annotated[int, Path(alias="id", description="The update's `id`.", examples=[1])]
_Wait = Annotated[
    float, Query(ge=0, le=MAX_WAIT_S, description="How long to wait for it to end, in s.")
]
_FIRST_PAUSE_S = 0.005
_LONGEST_PAUSE_S = 0.1


async def _awaited(
    request: Request, name: str, update: StaticUpdate, wait_s: float
) -> StaticUpdate:
    """Polls, since another process may run the update. No thread is held in between.

    If a poll is refused, the record last seen is returned: an error would say that nothing was
    queued.
    """
    backend, pause_s = backend_of(request), _FIRST_PAUSE_S
    poll = partial(backend.controller.get_update, name, update.id, 0)
    deadline_s = time.monotonic() + wait_s
    while not update.ended and (left_s := deadline_s - time.monotonic()) > 0:
        if backend.stopping or await request.is_disconnected():
            break
        await asyncio.sleep(min(pause_s, left_s))
        pause_s = min(1.3 * pause_s, _LONGEST_PAUSE_S)
        try:
            update = await backend.query(name, poll, writes=False)
        except UnavailableError as refusal:
            if refusal.code != "overloaded":
                break
    return update


@router.post(
    _ALL,
    **operation(StaticUpdate, UpdateRequest, conflicts=True, also=(202, "It has not ended yet.")),
)
async def start_static_update(request: Request, name: Name) -> Response:
    """Tunes δ, and in `static` mode the layout, over the window. 200 if it ended in `wait_s`.

    A window with fewer than four frames that have users gets 409.
    """
    backend = backend_of(request)
    asked = await backend.read(request, UpdateRequest)
    at_once = asked.model_copy(update={"wait_s": 0.0})
    update = await backend.query(
        name, lambda: backend.controller.start_update(name, at_once), writes=True
    )
    update = await _awaited(request, name, update, asked.wait_s)
    response = json_response(update, 200 if update.ended else 202)
    response.headers["location"] = _ONE.format(name=name, id=update.id)
    return response


@router.get(_ALL, **operation(UpdatePage))
async def list_static_updates(
    request: Request, name: Name, after: AfterNumber = None, limit: Limit = PAGE_ITEMS
) -> Response:
    """The latest hundred updates, oldest first."""
    backend = backend_of(request)
    return await backend.reply(
        name, lambda: backend.controller.list_updates(name, after, limit), writes=False
    )


@router.get(_ONE, **operation(StaticUpdate))
async def get_static_update(
    request: Request, name: Name, update_id: _Id, wait_s: _Wait = 0.0
) -> Response:
    """The update's record, as soon as it has ended or `wait_s` has passed."""
    backend = backend_of(request)
    update = await backend.query(
        name, lambda: backend.controller.get_update(name, update_id, 0), writes=False
    )
    return json_response(await _awaited(request, name, update, wait_s))


@router.delete(_ONE, **operation(StaticUpdate))
async def cancel_static_update(request: Request, name: Name, update_id: _Id) -> Response:
    """Cancels the update and returns its record. One that has ended stays as it is."""
    backend = backend_of(request)
    return await backend.reply(
        name, lambda: backend.controller.cancel_update(name, update_id), writes=True
    )
