"""Clients and handles in forked and spawned workers."""

import asyncio
import multiprocessing
import pickle
import threading

import httpx
import pytest

from pinchwave_client import AsyncClient, Client, InvalidInputError, TransportError
from tests.support.cases import USERS_M
from tests.support.model import drops
from tests.support.server import wait_until

STATIC = {"mode": "static", "static_update": "manual"}
WORKERS, FRAMES = 3, 20


def in_forks(work, count=1):
    """`work(number)` in `count` forked processes at once. Nothing is pickled on the way in."""
    context = multiprocessing.get_context("fork")
    results = context.Queue()

    def report(number):
        try:
            results.put(work(number))
        except Exception as failure:
            results.put(failure)

    children = [context.Process(target=report, args=[number]) for number in range(count)]
    try:
        for child in children:
            child.start()
        return [results.get(timeout=60) for _ in children]
    finally:
        for child in children:
            child.kill()
            child.join()


def gets_own_decisions(frame, number):
    """Each worker sends another number of users, so a stray reply shows."""
    return all(len(frame(USERS_M[: number + 1]).rates) == number + 1 for _ in range(FRAMES))


@pytest.mark.parametrize("transport", [lambda: None, httpx.HTTPTransport], ids=["default", "own"])
def test_forked_workers_get_their_own_decisions(server, name, transport):
    with server.client(retries=0, timeout_s=10, transport=transport()) as client:
        system = client.system(name, STATIC)

        def work(number):
            with client:
                return gets_own_decisions(system.frame, number)

        assert in_forks(work, WORKERS) == [True] * WORKERS
        assert system.info().frames == WORKERS * FRAMES


def test_an_async_client_follows_forks_and_event_loops(server, name):
    client = AsyncClient(server.url, retries=0, timeout_s=10)
    with asyncio.Runner() as runner:
        system = runner.run(client.system(name, STATIC))

        def work(number):
            right = gets_own_decisions(lambda users_m: asyncio.run(system.frame(users_m)), number)
            asyncio.run(client.close())
            return right

        assert in_forks(work, WORKERS) == [True] * WORKERS
        assert runner.run(system.info()).frames == WORKERS * FRAMES
        runner.run(client.close())


def test_a_transport_that_cannot_be_renewed_is_not_shared(server):
    client = AsyncClient(server.url, retries=0, transport=httpx.AsyncHTTPTransport())
    with asyncio.Runner() as runner:
        runner.run(client.solve(USERS_M))
        (failure,) = in_forks(lambda _: asyncio.run(client.solve(USERS_M)))
        assert (type(failure), failure.code) == (TransportError, "forked")
        with pytest.raises(TypeError, match="`transport`"):
            pickle.dumps(client)
        assert runner.run(client.solve(USERS_M)).status == "ok"
        runner.run(client.close())


def test_a_handle_and_its_errors_travel_to_spawned_workers(server, name):
    with server.client() as client, multiprocessing.get_context("spawn").Pool(2) as pool:
        system = client.system(name, STATIC)
        decisions = pool.map(system.frame, [USERS_M[:count] for count in range(7)])
        assert [len(decision.rates) for decision in decisions] == list(range(7))
        with pytest.raises(InvalidInputError) as refused:
            pool.apply(system.frame, [[[10, 0, 3]]])
        assert (refused.value.status, refused.value.errors[0].field) == (422, "users_m[0]")


def test_a_pickled_client_keeps_its_settings_and_closes_alone():
    with Client("http://127.0.0.1:9/a", api_key="k", transport=httpx.MockTransport(echo)) as client:
        with pickle.loads(pickle.dumps(client)) as copy, pytest.raises(InvalidInputError) as echoed:
            copy.systems()
        assert echoed.value.detail == "/a/v1/systems Bearer k"
        with pytest.raises(InvalidInputError):
            client.systems()


def echo(request):
    detail = f"{request.url.path} {request.headers['authorization']}"
    return httpx.Response(422, json={"title": "", "status": 422, "code": "", "detail": detail})


def test_an_async_handle_pickles(server, name):
    async def use_a_copy():
        async with AsyncClient(server.url) as client:
            system = await client.system(name)
            copied_client, copied_system = pickle.loads(pickle.dumps((client, system)))
            async with copied_client:
                await copied_system.frame(USERS_M)
            return await system.info()

    assert asyncio.run(use_a_copy()).frames == 1


def test_a_local_client_says_why_it_does_not_pickle(local):
    for holder in (local, local.system("ap")):
        with pytest.raises(TypeError, match="one in each worker"):
            pickle.dumps(holder)


def test_a_local_client_forked_during_an_update_tunes_on_both_sides(local):
    system = local.system("ap", {"window_frames": 100})
    system.frames(drops(0, 100))
    wait_until(lambda: system.get_static_update(1).status != "queued")

    def finish(_):
        first = system.get_static_update(1, wait_s=50)
        system.set_design(split=0.5)
        return first.status, first.design.split, system.static_update(wait_s=50).status

    (in_child,) = in_forks(finish)
    assert system.info().design.version <= 2
    assert in_child == finish(0)
    assert in_child[::2] == ("applied", "applied")


def test_a_local_client_forked_while_threads_use_it_is_whole(local):
    system, stop = local.system("ap", STATIC | {"window_frames": 10_000}), threading.Event()

    def feed():
        while not stop.is_set():
            system.frames([USERS_M] * 2)

    def check(_):
        with local:
            return system.frame(USERS_M).frame % 2, system.info().frames % 2

    feeder = threading.Thread(target=feed)
    feeder.start()
    try:
        assert in_forks(check, 8) == [(1, 1)] * 8
    finally:
        stop.set()
        feeder.join()
