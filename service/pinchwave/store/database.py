"""Connections and transactions."""

import logging
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import sqlalchemy as sa

from pinchwave.store import engines
from pinchwave.store.engines import CannotOpenError
from pinchwave.store.tables import metadata
from pinchwave.store.upgrade import upgrade
from pinchwave_client import UnavailableError

_log = logging.getLogger(__name__)
_PING = sa.select(sa.func.count()).select_from(metadata.tables["systems"]).where(sa.false())


class Session:
    """Runs Core statements on the driver's own cursor, compiling each only once.

    SQLAlchemy's execution layer would cost a frame more than its solver does.
    """

    def __init__(self, engine: sa.Engine, compiled: dict[object, tuple[str, Any]]) -> None:
        self._engine, self._compiled = engine, compiled
        self._connection = engine.raw_connection()
        self._cursor = self._connection.cursor()
        self._proven = False

    def rows(self, statement: sa.ClauseElement, /, **values: object) -> Sequence[Any]:
        self.run(statement, **values)
        return self._cursor.fetchall()

    def run(self, statement: sa.ClauseElement, /, **values: object) -> int:
        """Returns the number of rows changed."""
        sql, constants = self._sql(statement)
        self.command(sql, constants | values)
        return self._cursor.rowcount

    def run_each(self, statement: sa.ClauseElement, rows: Sequence[Mapping[str, object]]) -> None:
        sql, constants = self._sql(statement)
        self._cursor.executemany(sql, [constants | row for row in rows])

    def command(self, sql: str, values: Mapping[str, object] | Sequence[object] = ()) -> None:
        try:
            self._cursor.execute(sql, values)
        except self._engine.dialect.loaded_dbapi.Error:
            if self._proven or self._engine.dialect.name == "sqlite":
                raise
            # The pooled connection may have outlived its server. Nothing has been written yet.
            self._connection.invalidate()
            self._engine.dispose()
            self._connection = self._engine.raw_connection()
            self._cursor = self._connection.cursor()
            self._cursor.execute(sql, values)
        self._proven = True

    def abandon(self) -> None:
        """Undoes the open transaction, if there is one."""
        try:
            if self._connection.is_valid:
                self._connection.rollback()
        except self._engine.dialect.loaded_dbapi.Error:
            self._connection.invalidate()

    def close(self) -> None:
        self._connection.close()

    def _sql(self, statement: sa.ClauseElement) -> tuple[str, Any]:
        if statement not in self._compiled:
            compiled = statement.compile(dialect=self._engine.dialect)
            self._compiled[statement] = str(compiled), dict(compiled.params)
        return self._compiled[statement]


class Database:
    """An open database in today's format. Raises CannotOpenError.

    With `fsync`, every commit waits for the disk.
    """

    def __init__(self, url: str, fsync: bool = False) -> None:
        self._url = engines.parse_url(url)
        self._engine = engines.create_engine(self._url, fsync)
        self._compiled: dict[object, tuple[str, Any]] = {}
        self._failures = (self._engine.dialect.loaded_dbapi.Error, sa.exc.SQLAlchemyError)
        self._failing = False
        sqlite = self._engine.dialect.name == "sqlite"
        self._begin = "BEGIN IMMEDIATE" if sqlite else "BEGIN"
        # SQLite has one writer, and its own way of waiting is to sleep.
        self._writer: AbstractContextManager[object] = threading.Lock() if sqlite else nullcontext()
        self._reader = self._writer if self.in_memory else nullcontext()
        try:
            if self.in_memory:
                metadata.create_all(self._engine)
            else:
                upgrade(self._engine)
        except (CannotOpenError, *self._failures) as failure:
            self.close()
            reason = engines.cause(self._url, failure)
            raise CannotOpenError(f"Cannot open {self}: {reason}") from None

    def __str__(self) -> str:
        return engines.described(self._url)

    @property
    def in_memory(self) -> bool:
        return engines.in_memory(self._url)

    def close(self) -> None:
        with self._writer:
            self._engine.dispose()

    def ping(self) -> None:
        with self.reading() as session:
            session.rows(_PING)

    def reading(self) -> AbstractContextManager[Session]:
        """Each statement stands alone. Raises UnavailableError."""
        return self._session(self._reader, writes=False)

    def writing(self) -> AbstractContextManager[Session]:
        """One transaction. Lock the system's row before its other rows. Raises UnavailableError."""
        return self._session(self._writer, writes=True)

    @contextmanager
    def _session(self, turn: AbstractContextManager[object], writes: bool) -> Iterator[Session]:
        try:
            with turn:
                session = Session(self._engine, self._compiled)
                try:
                    if writes:
                        session.command(self._begin)
                    yield session
                    if writes:
                        session.command("COMMIT")
                        self._failing = False
                except BaseException:
                    session.abandon()
                    raise
                finally:
                    session.close()
        except self._failures as failure:
            if not self._failing:
                _log.error("The database failed: %s", engines.cause(self._url, failure))
            self._failing = True
            raise UnavailableError(
                "The database is unreachable, locked or out of disk space. The server's log has "
                "the cause. Try again later.",
                code="database_unavailable",
                retry_after_s=1,
            ) from None
