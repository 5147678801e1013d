"""The client that needs no server."""

from pinchwave.control.controller import Controller
from pinchwave.solvers.warm_up import warm_up
from pinchwave.store.database import Database
from pinchwave_client import TransportError
from pinchwave_client._blocking import BlockingClient
from pinchwave_client._calls import Call, Result


class LocalClient(BlockingClient):
    """`Client`'s methods, results and exceptions, in this process. Threads may share it.

    Its systems live in memory until it is closed. The first one on a machine compiles the
    solvers, which takes a while; later ones load them from the cache.
    """

    def __init__(self) -> None:
        warm_up()
        self._controller: Controller | None = Controller(Database("sqlite://"))

    def close(self) -> None:
        controller, self._controller = self._controller, None
        if controller is not None:
            controller.close()

    def _send(self, call: Call[Result]) -> Result:
        if self._controller is None:
            raise TransportError("The client is closed.", code="closed")
        return call.direct(self._controller)
