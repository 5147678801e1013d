"""Work that takes several calls, written once as generators that yield calls and get replies."""

import math
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any, TypeAlias, cast

from pinchwave_client import _calls
from pinchwave_client._calls import Call, ConfigLike, Result
from pinchwave_client.wire.config import Config
from pinchwave_client.wire.errors import NotFoundError, TransportError, UnavailableError
from pinchwave_client.wire.replies import StaticUpdate, SystemInfo

Script: TypeAlias = Generator[Call[Any], Any, Result]

# Short enough for any proxy's patience.
_POLL_S = 10.0


def open_system(name: str, config: ConfigLike | None) -> Script[SystemInfo]:
    if config is None:
        with suppress(NotFoundError):
            return cast(SystemInfo, (yield _calls.get_system(name)))
    return cast(SystemInfo, (yield _calls.put_system(name, Config() if config is None else config)))


def all_pages(page_after: Callable[[Any], Call[Any]]) -> Script[list[Any]]:
    items, after = [], None
    while True:
        page = yield page_after(after)
        items += page.items
        if (after := page.next_after) is None:
            return items


def awaited(name: str, first: Call[StaticUpdate], wait_s: float | None) -> Script[StaticUpdate]:
    """The update that `first` returns, once it has ended or `wait_s` (None: no limit) is over."""
    deadline_s = time.monotonic() + (math.inf if wait_s is None else wait_s)
    update: StaticUpdate = yield first
    while not update.ended and (left_s := deadline_s - time.monotonic()) > 0:
        try:
            update = yield _calls.get_update(name, update.id, min(left_s, _POLL_S))
        except (TransportError, UnavailableError) as failure:
            # A refusal usually means that nothing changed, which is not so here.
            failure.detail += (
                f" Only the wait failed: static update {update.id} was {update.status}, and may "
                "still be applied."
            )
            failure.args = (failure.detail,)
            raise
    return update
