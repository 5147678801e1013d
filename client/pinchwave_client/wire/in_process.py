"""The clients' methods on a service in this process. `pinchwave.LocalClient` builds on it."""

from abc import abstractmethod

from pinchwave_client._blocking import BlockingClient
from pinchwave_client._calls import Call, Result
from pinchwave_client.wire.service import Service


class InProcessClient(BlockingClient):
    @abstractmethod
    def _service(self) -> Service:
        """Raises TransportError once the client is closed."""

    def _send(self, call: Call[Result]) -> Result:
        return call.direct(self._service())
