"""Connections, and the statements run on them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import sqlalchemy as sa

from pinchwave.store import engines

# Each statement's text, and the values that are part of it.
_Compiled = dict[object, tuple[str, dict[str, Any]]]
_MAX_IDLE = 8


class Session:
    """Runs Core statements on the driver's own cursor, compiling each only once.

    SQLAlchemy's execution layer and its pool would cost a frame more than its solver does.
    """

    def __init__(self, engine: sa.Engine, compiled: _Compiled) -> None:
        self._engine, self._compiled = engine, compiled
        self._driver_error = engine.dialect.loaded_dbapi.Error
        self.is_sqlite = engine.dialect.name == "sqlite"
        # While it waited to be used again, it may have outlived its server.
        self.was_idle = False
        self._connect()

    def rows(self, statement: sa.ClauseElement, /, **values: object) -> Sequence[Any]:
        sql, constants = self._compiled.get(statement) or self._compile(statement)
        self.command(sql, constants | values)
        return self._cursor.fetchall()

    def run(self, statement: sa.ClauseElement, /, **values: object) -> int:
        """Returns the number of rows changed."""
        sql, constants = self._compiled.get(statement) or self._compile(statement)
        self.command(sql, constants | values)
        return self._cursor.rowcount

    def run_each(self, statement: sa.ClauseElement, rows: Sequence[Mapping[str, object]]) -> None:
        sql, constants = self._compiled.get(statement) or self._compile(statement)
        if len(rows) == 1:
            self.command(sql, constants | dict(rows[0]))
        else:
            self._cursor.executemany(sql, [constants | dict(row) for row in rows])

    def command(self, sql: str, values: Mapping[str, object] | Sequence[object] = ()) -> None:
        try:
            self._cursor.execute(sql, values)
        except self._driver_error as failure:
            if self.is_sqlite or not self.was_idle or engines.timed_out(failure):
                raise
            self.close()
            self._connect()
            self._cursor.execute(sql, values)
        self.was_idle = False

    def abandon(self) -> bool:
        """Undoes the open transaction, if there is one. False if the connection is lost."""
        try:
            if self._connection.is_valid:
                self._connection.rollback()
        except self._driver_error:
            return False
        return self._connection.is_valid

    def close(self) -> None:
        if self._connection.is_valid:
            self._connection.invalidate()

    def _connect(self) -> None:
        self._connection = self._engine.raw_connection()
        self._cursor = self._connection.cursor()

    def _compile(self, statement: sa.ClauseElement) -> tuple[str, dict[str, Any]]:
        compiled = statement.compile(dialect=self._engine.dialect)
        self._compiled[statement] = entry = str(compiled), dict(compiled.params or {})
        return entry


class Sessions:
    """Keeps sessions for reuse. Each new one first runs the commands in `setup`."""

    def __init__(self, engine: sa.Engine, setup: Sequence[str] = ()) -> None:
        self._engine, self._setup = engine, setup
        self._compiled: _Compiled = {}
        self._idle: list[Session] = []

    def take(self) -> Session:
        try:
            return self._idle.pop()
        except IndexError:
            session = Session(self._engine, self._compiled)
        for sql in self._setup:
            session.command(sql)
        return session

    def give_back(self, session: Session, sound: bool) -> None:
        if sound and len(self._idle) < _MAX_IDLE:
            session.was_idle = True
            self._idle.append(session)
        else:
            session.close()
        if not sound:
            self.close_idle()  # What broke one connection has probably broken them all.

    def close_idle(self) -> None:
        with suppress(IndexError):
            while True:
                self._idle.pop().close()
