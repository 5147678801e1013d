"""Connections to PostgreSQL on which no wait is endless."""

import time
from collections.abc import Generator
from functools import partial
from typing import Any, TypeVar

import psycopg
import sqlalchemy as sa

from pinchwave.store.errors import CannotOpenError

_Result = TypeVar("_Result")

# Each exceeds the one before, so that the nearest cause ends a wait: a replica that froze inside
# a transaction loses its locks before others give up on them, and those hear of it in time.
_IDLE_IN_TRANSACTION_S = 4
_LOCK_S = 5
_SILENCE_S = 6.0
_DEFAULTS = {
    "connect_timeout": "3",
    "tcp_user_timeout": "10000",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
}


class SilenceError(psycopg.OperationalError):
    """The server's host still acknowledges packets, so TCP's own time-outs never fire."""


TIMEOUTS = (SilenceError, psycopg.errors.ConnectionTimeout, psycopg.errors.LockNotAvailable)


class Connection(psycopg.Connection[Any]):
    """Gives up on a server that neither sends nor takes a byte for `longest_silence_s`."""

    longest_silence_s = _SILENCE_S

    def wait(self, gen: Generator[Any, Any, _Result], *args: Any, **options: Any) -> _Result:
        try:
            return super().wait(self._watched(gen), *args, **options)
        except SilenceError:
            self.pgconn.finish()
            raise

    def _watched(self, steps: Generator[Any, Any, _Result]) -> Generator[Any, Any, _Result]:
        """psycopg resumes `steps` when the socket is ready, and ten times a second otherwise."""
        heard_s = time.monotonic()
        try:
            awaited = next(steps)
            while True:
                if ready := (yield awaited):
                    heard_s = time.monotonic()
                elif time.monotonic() - heard_s > self.longest_silence_s:
                    raise SilenceError(f"no answer for {self.longest_silence_s:g} s")
                awaited = steps.send(ready)
        except StopIteration as end:
            result: _Result = end.value
            return result


def create_engine(url: sa.URL, fsync: bool) -> sa.Engine:
    url = url.update_query_dict(_DEFAULTS | dict(url.query) | {"client_encoding": "UTF8"})
    engine = sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    sa.event.listen(engine, "do_connect", partial(_connect, fsync=fsync))
    return engine


def _connect(
    _dialect: object, _record: object, args: list[Any], options: dict[str, Any], fsync: bool
) -> Connection:
    connection = Connection.connect(*args, **options, autocommit=True)
    try:
        _check_encoding(connection.info.parameter_status("server_encoding"))
        connection.execute(
            f"SET idle_in_transaction_session_timeout = '{_IDLE_IN_TRANSACTION_S}s';"
            f"SET lock_timeout = '{_LOCK_S}s';" + "SET synchronous_commit = on" * fsync
        )
    except BaseException:
        connection.close()
        raise
    return connection


def _check_encoding(encoding: str | None) -> None:
    if encoding != "UTF8":
        raise CannotOpenError(
            f"Its encoding is {encoding}, and ids may hold any character, so it must be UTF8. Make "
            "one with `createdb --encoding=UTF8 --template=template0 NAME`; pg_dump can copy this "
            "one's data there."
        )
