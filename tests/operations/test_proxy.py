"""Two replicas and PostgreSQL behind the shipped nginx configuration."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import psutil
import psycopg
import pytest

from pinchwave_client import Client
from tests.support.nginx import behind_nginx
from tests.support.server import Server, frozen, refusal, wait_until

pytestmark = pytest.mark.slow

KEY = "for-this-test"
FRAME = {"users_m": [[1, 2]]}
CONFIG = {"mode": "dynamic_per_slot", "static_update": "manual"}


@pytest.fixture(scope="module")
def servers(postgres):
    url = postgres.new_database()
    with Server(url, api_key=KEY) as first, Server(url, api_key=KEY) as second:
        yield first, second


@pytest.fixture
def replicas(servers):
    """Both are running, and have a new system "ap"."""
    for server in filter(Server.has_exited, servers):
        server.start().wait_ready()
    servers[0].http.delete("/v1/systems/ap")
    servers[0].http.put("/v1/systems/ap", json=CONFIG)
    return servers


@pytest.fixture
def proxy(nginx, replicas, tmp_path):
    """A client that never tries again."""
    options = {"headers": {"authorization": f"Bearer {KEY}"}, "trust_env": False, "timeout": 20}
    with (
        behind_nginx(nginx, [replica.port for replica in replicas], tmp_path) as url,
        httpx.Client(base_url=url, **options) as http,
    ):
        yield http


@contextmanager
def streaming(send):
    """Gives the list of what `send` returns, as two threads call it again and again."""
    results, done = [], threading.Event()

    def stream():
        while not done.wait(0.005):
            results.append(send())

    with ThreadPoolExecutor() as pool:
        streams = [pool.submit(stream) for _ in range(2)]
        try:
            wait_until(lambda: len(results) > 20)
            yield results
        finally:
            done.set()
        for finished in streams:
            finished.result()


def post_frame(http):
    return http.post("/v1/systems/ap/frames", json=FRAME)


def test_a_frozen_replica_costs_one_short_wait_and_gets_no_request(replicas, proxy):
    assert all(post_frame(proxy).is_success for _ in range(4))
    with frozen(psutil.Process(replicas[0].process.pid)):
        replies = [post_frame(proxy) for _ in range(20)]
        replies += [proxy.put("/v1/systems/ap/design", json={"split": 0.3}) for _ in range(4)]
    assert all(reply.is_success for reply in replies)
    assert sum(reply.elapsed.total_seconds() for reply in replies) < 8
    system = replicas[0].http.get("/v1/systems/ap").json()
    assert (system["frames"], system["design"]["version"]) == (24, 5)


def test_a_rolling_restart_refuses_nothing(replicas, proxy):
    with streaming(lambda: post_frame(proxy).status_code) as statuses:
        for replica in replicas:
            assert replica.stop() == 0
            replica.start().wait_ready()
    assert set(statuses) == {200}
    assert proxy.get("/v1/systems/ap").json()["frames"] == len(statuses)


def test_a_client_does_not_notice_a_killed_replica(replicas, proxy):
    with Client(str(proxy.base_url), api_key=KEY) as client:
        system = client.system("ap", CONFIG)
        with streaming(lambda: system.frame([[1, 2]]).frame) as numbers:
            assert 'route="/v1/systems/{name}/frames"' in replicas[0].http.get("/metrics").text
            replicas[0].kill()
            enough = len(numbers) + 20
            wait_until(lambda: len(numbers) > enough)
    assert sorted(numbers) == list(range(1, len(numbers) + 1))


def test_a_request_whose_replica_dies_is_not_repeated(replicas, proxy):
    with ThreadPoolExecutor() as pool, psycopg.connect(replicas[0].database) as other:
        other.execute("SELECT * FROM systems FOR UPDATE")
        reply = pool.submit(proxy.put, "/v1/systems/ap/design", json={"split": 0.3})
        wait_until(lambda: other.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
        replicas[0].kill()  # A new nginx asks the replicas in order.
        other.rollback()
        assert refusal(reply.result()) == (503, "outcome_unknown")
    assert proxy.get("/v1/systems/ap").json()["design"]["version"] == 1


def test_the_proxys_own_refusals_have_the_contracts_form(replicas, proxy):
    assert proxy.get("/v1/systems", params={"after": "zz"}).json()["items"] == []
    assert proxy.get("/view/main.js").headers["content-type"].startswith("text/javascript")
    assert refusal(proxy.post("/v1/solve", content=bytes(9 * 2**20))) == (413, "body_too_large")
    keyless = proxy.post("/v1/solve", content=bytes(7 * 2**20), headers={"authorization": "no"})
    assert refusal(keyless) == (401, "unauthorized")
    for replica in replicas:
        replica.kill()
    assert refusal(post_frame(proxy)) == (503, "no_replica")
