"""The server on loopback: starting, round trips, and a long run. `make bench-service`."""

import http.client
import json
import tempfile
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil

from benchmarks.report import fresh_server, peak_mb, table
from tests.support.model import drops
from tests.support.server import wait_until

PER_SLOT = {"mode": "dynamic_per_slot"}
FRAMES_M = drops(0, 1000).tolist()
SYSTEMS, CLIENTS, STAGES, STAGE_FRAMES = 100, 32, 4, 25_000


class Caller:
    """The standard library's client, whose own cost hides little of the server's."""

    def __init__(self, server):
        self._connection = http.client.HTTPConnection("127.0.0.1", server.port)
        self._sent = 0

    def time_s(self, method, path, body=None):
        started_s = time.perf_counter()
        self._connection.request(method, path, body, {"content-type": "application/json"})
        response = self._connection.getresponse()
        reply = response.read()
        assert response.status == 200, reply
        return time.perf_counter() - started_s

    def frame_s(self, name):
        self._sent += 1
        frame = {"users_m": FRAMES_M[self._sent % len(FRAMES_M)], "frame_id": uuid.uuid4().hex}
        return self.time_s("POST", f"/v1/systems/{name}/frames", json.dumps(frame).encode())


def starts():
    with tempfile.TemporaryDirectory() as cache:
        for name in ("First", "Later"):
            started_s = time.perf_counter()
            with fresh_server(env={"NUMBA_CACHE_DIR": cache}) as server:
                took_s = time.perf_counter() - started_s
                with server.client() as client:
                    system = client.system("ap", {"mode": "static"})
                    system.frames(FRAMES_M[:200])
                    system.get_static_update(1, wait_s=None)
                yield name, f"{took_s:.1f} s", f"{peak_mb(server)} MB"


def round_trips():
    for name, options, window in (
        ("One worker", (), 200),
        ("Two workers", ("--workers", "2"), 200),
        ("10,000 frames in the window", (), 10_000),
        ("`--fsync`", ("--fsync",), 200),
    ):
        with fresh_server(*options) as server, server.client() as client:
            wait_until(lambda o=options: server.log().count("Ready after") == 1 + ("2" in o))
            config = PER_SLOT | {"window_frames": window, "static_update": "manual"}
            for _ in range(window // 200):
                client.system("ap", config).frames(FRAMES_M[:200])
            caller, health_s, frames_s = Caller(server), [], []
            for _ in range(30):
                health_s += [caller.time_s("GET", "/healthz") for _ in range(100)]
                frames_s += [caller.frame_s("ap") for _ in range(100)]
            health_ms, frame_ms = 1000 * np.median([health_s, frames_s], axis=1)
            yield name, f"{health_ms:.2f} ms", f"{frame_ms:.2f} ms", f"{frame_ms / health_ms:.1f}×"


def during_updates():
    with fresh_server() as server, server.client() as client:
        caller = Caller(server)
        for mode, frames in (("static", 1000), ("dynamic", 200), ("dynamic_per_slot", 200)):
            config = {"mode": mode, "window_frames": frames, "static_update": "manual"}
            system = client.system(mode, config)
            system.frames(FRAMES_M[:frames])
            quiet_s, busy_s = [caller.frame_s(mode) for _ in range(3000)], []
            while len(busy_s) < 3000:
                update = system.static_update(apply=False, wait_s=0)
                while not system.get_static_update(update.id).ended:
                    busy_s += [caller.frame_s(mode) for _ in range(20)]
            quiet_ms, busy_ms = (1000 * np.percentile(times_s, 99) for times_s in (quiet_s, busy_s))
            yield (
                f"`{mode}`",
                f"{quiet_ms:.1f} ms",
                f"{busy_ms:.1f} ms",
                f"{busy_ms / quiet_ms:.1f}×",
            )


def long_run():
    with fresh_server() as server, server.client() as client, ThreadPoolExecutor(CLIENTS) as pool:
        process = psutil.Process(server.process.pid)
        for number in range(SYSTEMS):
            client.system(f"ap-{number}", PER_SLOT)

        def send(first):
            caller = Caller(server)
            for number in range(first, STAGE_FRAMES, CLIENTS):
                caller.frame_s(f"ap-{number % SYSTEMS}")

        for stage in range(1, STAGES + 1):
            cpu_s = sum(process.cpu_times()[:2])
            list(pool.map(send, range(CLIENTS)))
            rate = STAGE_FRAMES / (sum(process.cpu_times()[:2]) - cpu_s)
            stored = sum(info.frames for info in client.systems())
            files_mb = sum(path.stat().st_size for path in server.folder.iterdir()) / 1e6
            sizes = f"{process.memory_info().rss / 1e6:.0f} MB", f"{files_mb:.1f} MB"
            yield f"{stage * STAGE_FRAMES:,}", f"{stored:,}", *sizes, f"{rate:.0f}"


if __name__ == "__main__":
    table("Starting", ("Start", "Until ready", "Peak memory, with a static update"), starts())
    table("Round trips", ("Server", "`/healthz`", "Stored frame", "Ratio"), round_trips())
    table("Frames during updates", ("Mode", "p99 without", "p99 during", "Ratio"), during_updates())
    columns = "Frames sent", "Counted", "Memory", "Database files", "Frames per second of CPU"
    table("A long run", columns, long_run())
