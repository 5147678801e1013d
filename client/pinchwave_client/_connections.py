"""A client's connections, which no other process or event loop may use.

Two processes that read one socket get each other's replies.
"""

import os
from typing import Any, Generic, TypeVar

import httpx

from pinchwave_client.wire.errors import TransportError

_Pool = TypeVar("_Pool", httpx.Client, httpx.AsyncClient)
_WITHOUT_SOCKETS = (httpx.MockTransport, httpx.WSGITransport, httpx.ASGITransport)
_CURE = "Create the client in the process that uses it."

# The parent's pools stay referenced, since cleaning one up may shut down the parent's sockets.
_inherited: list[object] = []


class Connections(Generic[_Pool]):
    """Opens httpx's client on first use, and again after a fork or unpickling."""

    def __init__(self, kind: type[_Pool], options: dict[str, Any], transport: Any) -> None:
        self._kind: type[_Pool] = kind
        self._options, self._transport = options, transport
        self._opened: tuple[int, object, _Pool] | None = None
        self._closed = False

    def pool(self, loop: object = None) -> _Pool:
        if self._closed:
            raise TransportError("The client is closed.", code="closed")
        if (opened := self._opened) is not None:
            process, its_loop, pool = opened
            if process != os.getpid():
                self._leave_to_parent(pool)
            elif its_loop is loop or self._transport is not None:
                return pool
        pool = self._kind(transport=self._transport, **self._options)
        self._opened = os.getpid(), loop, pool
        return pool

    def release(self, loop: object = None) -> _Pool | None:
        """Refuses further calls. Returns the pool, if it is the caller's to close."""
        opened, self._opened, was_closed, self._closed = self._opened, None, self._closed, True
        if opened is None:
            unused_transport = self._transport is not None and not was_closed
            return self._kind(transport=self._transport) if unused_transport else None
        process, its_loop, pool = opened
        if process != os.getpid():
            _inherited.append(pool)
            return None
        return pool if its_loop is loop or self._transport is not None else None

    def _leave_to_parent(self, pool: _Pool) -> None:
        if isinstance(self._transport, httpx.HTTPTransport):
            # This closes only our copies of its sockets, and it then opens new ones.
            self._transport.close()
        elif not isinstance(self._transport, (*_WITHOUT_SOCKETS, type(None))):
            message = "The client's `transport` may hold connections of the parent process."
            raise TransportError(f"{message} {_CURE}", code="forked")
        _inherited.append(pool)

    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self._transport, httpx.HTTPTransport | httpx.AsyncHTTPTransport):
            raise TypeError(
                f"The client's `transport` holds sockets and cannot be pickled. {_CURE}"
            )
        return vars(self) | {"_opened": None}
