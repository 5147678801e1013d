"""SIGTERM ends a server within its bound, and every request gets a true answer."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.model import drops
from tests.support.server import Server, frozen, refusal, wait_until

pytestmark = pytest.mark.slow

KEEP_ALL = {"window_frames": 10_000, "static_update": "manual"}
BOUND_S = 6
# For this test's own process to notice the exit, on a busy machine.
SLACK_S = 1


def test_sigterm_finishes_requests_and_hands_back_updates(sqlite_server):
    server = sqlite_server
    slow = KEEP_ALL | {"algorithm": "reference"}
    with server.client(retries=0) as client, ThreadPoolExecutor() as pool:
        tuned, busy = client.system("tuned", slow | {"mode": "static"}), client.system("busy", slow)
        tuned.frames(drops(0, 600))
        batch = pool.submit(busy.frames, drops(0, 50))
        path = "/v1/systems/tuned/static-updates"
        waiting = pool.submit(server.http.post, path, json={"wait_s": 3600})
        wait_until(lambda: [u.status for u in tuned.static_updates()] == ["running"])
        time.sleep(0.2)
        assert server.stop() == 0
        assert (len(batch.result()), waiting.result().status_code) == (50, 202)
        server.start().wait_ready()
        assert busy.info().frames == 50
        assert not tuned.get_static_update(1).ended
    assert "Traceback" not in server.log()


def test_requests_that_outlast_the_bound_are_refused_and_store_nothing(tmp_path):
    config = KEEP_ALL | {"algorithm": "reference", "num_elements": 100, "time_limit_ms": 600_000}
    batch = {"frames": [{"users_m": users_m} for users_m in drops(0, 1000).tolist()]}
    server = Server(f"sqlite:///{tmp_path}/a.db", "--stop-timeout-s", str(BOUND_S))
    with (
        server,
        ThreadPoolExecutor() as pool,
        socket.create_connection(("127.0.0.1", server.port), timeout=30) as upload,
    ):
        server.http.put("/v1/systems/ap", json=config)
        upload.sendall(b"POST /v1/solve HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{")
        path = "/v1/systems/ap/frames/batch"
        batches = [pool.submit(server.http.post, path, json=batch) for _ in range(2)]
        time.sleep(1)
        assert server.stop(timeout_s=BOUND_S + SLACK_S) == 0
        assert [refusal(batch.result()) for batch in batches] == [(503, "stopping")] * 2
        assert upload.recv(1000).startswith(b"HTTP/1.1 503")
        assert "Traceback" not in server.log()
        assert server.start().wait_ready().http.get("/v1/systems/ap").json()["frames"] == 0


def test_a_frozen_worker_does_not_hold_up_the_stop(tmp_path):
    options = "--workers", "2", "--stop-timeout-s", str(BOUND_S)
    with Server(f"sqlite:///{tmp_path}/a.db", *options) as server:
        workers = server.workers()
        with frozen(workers[0]):
            assert server.stop(timeout_s=BOUND_S + SLACK_S) == 0
            assert not any(worker.is_running() for worker in workers)
