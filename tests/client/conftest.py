import asyncio
import inspect
import uuid

import pytest

from pinchwave import LocalClient
from pinchwave_client import AsyncClient, AsyncSystem


class Awaited:
    """An AsyncClient or AsyncSystem behind blocking methods, so that one suite tests all."""

    def __init__(self, runner, target):
        self._runner, self._target = runner, target

    def __getattr__(self, name):
        member = getattr(self._target, name)
        if not inspect.iscoroutinefunction(member):
            return member

        def call(*arguments, **options):
            result = self._runner.run(member(*arguments, **options))
            return Awaited(self._runner, result) if isinstance(result, AsyncSystem) else result

        return call


@pytest.fixture(params=["Client", "AsyncClient", "LocalClient"])
def client(request, server):
    with asyncio.Runner() as runner:
        if request.param == "AsyncClient":
            opened = Awaited(runner, AsyncClient(server.url))
        else:
            opened = LocalClient() if request.param == "LocalClient" else server.client()
        yield opened
        opened.close()


@pytest.fixture
def name():
    return uuid.uuid4().hex
