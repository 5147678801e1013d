"""A real `pinchwave serve` process on a free loopback port, for tests and benchmarks."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress

import httpx
import psutil

from pinchwave_client import Client


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, timeout_s=60.0):
    """The condition's first true value."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.02)
    return value


@contextmanager
def frozen(*processes):
    """SIGSTOP, then SIGCONT. They are `psutil.Process`es that the caller started."""
    try:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        yield
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


def refusal(response):
    """The status and code of an error in the contract's form."""
    assert response.headers["content-type"] == "application/problem+json", response.text
    assert response.json()["status"] == response.status_code
    assert response.status_code != 503 or "retry-after" in response.headers
    return response.status_code, response.json()["code"]


def clean_environment(**extra):
    return {k: v for k, v in os.environ.items() if not k.startswith("PINCHWAVE_")} | extra


class Server:
    """`with Server(database_url) as server:` gives a server that is ready."""

    def __init__(self, database, *options, api_key=None, env=None, program=None):
        self.port, self.api_key, self.database = free_port(), api_key, database
        self.url = f"http://127.0.0.1:{self.port}"
        self._command = [
            *(program or [sys.executable, "-m", "pinchwave"]),
            *("serve", "--port", str(self.port), "--database", str(database), *options),
        ]
        self._env = clean_environment(PINCHWAVE_API_KEY=api_key or "", **(env or {}))
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115
        headers = {"authorization": f"Bearer {api_key}"} if api_key else {}
        self.http = httpx.Client(base_url=self.url, headers=headers, trust_env=False, timeout=60)
        self.process = None

    def __enter__(self):
        try:
            return self.start().wait_ready()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.http.close()
        try:
            self.stop()
        finally:
            self.kill()
            self._log.close()

    def start(self):
        self.process = subprocess.Popen(
            self._command, env=self._env, stdout=self._log, stderr=self._log, start_new_session=True
        )
        return self

    def wait_ready(self):
        wait_until(self._is_ready, timeout_s=600)
        return self

    def _is_ready(self):
        assert self.process.poll() is None, self.log()
        with suppress(httpx.TransportError):
            return self.http.get("/readyz").is_success

    def has_exited(self):
        return self.process.poll() is not None

    def workers(self):
        children = psutil.Process(self.process.pid).children()
        return [child for child in children if "--multiprocessing-fork" in child.cmdline()]

    def stop(self, timeout_s=90):
        """SIGTERM. Returns the exit code."""
        self.process.terminate()
        return self.process.wait(timeout_s)

    def kill(self):
        """SIGKILL, to the workers too."""
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def client(self, **options):
        return Client(self.url, api_key=self.api_key, **options)

    def log(self):
        self._log.seek(0)
        return self._log.read()
