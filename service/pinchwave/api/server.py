"""Runs the application in one process or several."""

import logging.config
import multiprocessing
import os
import signal
import tempfile
import threading
from typing import TYPE_CHECKING, Any

import uvicorn

from pinchwave.api.logs import log_config
from pinchwave.api.settings import Settings
from pinchwave.store.database import Database
from pinchwave.store.engines import CannotOpenError

if TYPE_CHECKING:
    from fastapi import FastAPI

# Longer than the clients' 30 s and nginx's 60 s, so that they close idle connections first.
_KEEP_ALIVE_S = 75
_SHUTDOWN_S = 60

_log = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    """Returns after SIGTERM or Ctrl-C. Raises CannotOpenError."""
    logging.config.dictConfig(log_config(settings))
    # Fails, or migrates, once and before anything listens.
    database = Database(settings.database.get_secret_value(), settings.fsync)
    database.close()
    if database.in_memory and settings.workers > 1:
        raise CannotOpenError("Workers cannot share a database in memory. Give it a file.")
    options: dict[str, Any] = {
        "host": settings.host,
        "port": settings.port,
        "log_config": log_config(settings),
        "access_log": False,
        "proxy_headers": False,
        "server_header": False,
        "lifespan": "on",
        "ws": "none",
        "timeout_keep_alive": _KEEP_ALIVE_S,
        "timeout_graceful_shutdown": _SHUTDOWN_S,
    }
    # uvicorn raises the signal again once it has stopped. A clean stop should exit with 0.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _exit_cleanly)
    if settings.workers == 1:
        uvicorn.run(_app(settings), workers=1, **options)
        return
    _log.info("Preparing the solvers for %d workers.", settings.workers)
    compiler = multiprocessing.get_context("spawn").Process(target=_fill_cache, daemon=True)
    compiler.start()
    compiler.join()
    with tempfile.TemporaryDirectory(prefix="pinchwave-metrics-") as folder:
        os.environ.update(settings.as_environment(), PROMETHEUS_MULTIPROC_DIR=folder)
        factory = f"{__name__}:{worker_app.__name__}"
        uvicorn.run(factory, factory=True, workers=settings.workers, **options)


def _exit_cleanly(*_: object) -> None:
    raise SystemExit(0)


def _app(settings: Settings) -> "FastAPI":
    # The workers' supervisor has no use for Numba or FastAPI, and is spared their memory.
    from pinchwave.api.app import create_app

    return create_app(settings)


def _fill_cache() -> None:
    from pinchwave.solvers.kernels.jit import cache_directory
    from pinchwave.solvers.warm_up import warm_up

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The supervisor ends this process.
    if cache_directory():
        warm_up()


def worker_app() -> "FastAPI":
    threading.Thread(target=_stop_with_supervisor, name="orphan-guard", daemon=True).start()
    return _app(Settings())


def _stop_with_supervisor() -> None:
    """A worker that outlived a killed supervisor would hold the port against its restart."""
    if supervisor := multiprocessing.parent_process():
        supervisor.join()
        signal.raise_signal(signal.SIGTERM)
