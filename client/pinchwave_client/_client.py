"""The blocking HTTP client."""

import time

import httpx

from pinchwave_client._blocking import BlockingClient
from pinchwave_client._calls import Call, Result
from pinchwave_client._connections import Connections
from pinchwave_client._http import DEFAULT_URL, Exchange
from pinchwave_client.wire.errors import UnavailableError


class Client(BlockingClient):
    """A connection to a Pinchwave server. Threads may share it, and it may be forked or pickled.

    Each attempt may take `timeout_s` beyond the solver's time limit. A call is tried `retries`
    more times when that is safe, honouring `Retry-After`. Proxy variables count only with
    `trust_env`. `transport` replaces httpx's own, for TLS settings or tests.
    """

    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        api_key: str | None = None,
        timeout_s: float = 30.0,
        retries: int = 4,
        trust_env: bool = False,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._exchange = Exchange(url, api_key, timeout_s, retries)
        self._connections = Connections(httpx.Client, self._exchange.options(trust_env), transport)

    def close(self) -> None:
        if pool := self._connections.release():
            pool.close()

    def _send(self, call: Call[Result]) -> Result:
        request, attempt = self._exchange.request(call), 0
        while True:
            try:
                return self._exchange.read(call, self._connections.pool().send(request))
            except (httpx.HTTPError, UnavailableError) as failure:
                time.sleep(self._exchange.pause_s(call, failure, attempt))
            attempt += 1
