"""From a database URL to an engine whose transactions are begun by hand."""

import sqlite3
import time
from functools import partial
from pathlib import Path
from urllib.parse import quote

import sqlalchemy as sa

_BUSY_TIMEOUT_S = 10.0
_POOL = {"pool_size": 8, "max_overflow": 24, "pool_use_lifo": True, "pool_reset_on_return": None}
# A server that goes silent must end in an error, not in a wait.
_POSTGRES_TIMEOUTS = {
    "connect_timeout": "3",
    "tcp_user_timeout": "10000",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
}
_EXAMPLES = "sqlite:///pinchwave.db or postgresql://user:password@host/name"


class CannotOpenError(Exception):
    """The database cannot be used. The message says why, and holds no password."""


def parse_url(text: str) -> sa.URL:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise CannotOpenError(f"The database must be a URL such as {_EXAMPLES}.") from None
    if "@" in f"{url.host}" or (url.password and "@" in f"{url.database}"):
        raise CannotOpenError("In a database URL, write an @ in the password as %40.")
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        return url.set(drivername="postgresql+psycopg")
    if url.drivername not in ("sqlite", "sqlite+pysqlite") or url.host or url.username:
        raise CannotOpenError(f"The database must be SQLite or PostgreSQL: {_EXAMPLES}.")
    return url


def in_memory(url: sa.URL) -> bool:
    return url.get_backend_name() == "sqlite" and url.database in (None, "", ":memory:")


def described(url: sa.URL) -> str:
    """The URL without its password, or the query that may hold one."""
    return url.set(query={}, drivername=url.get_backend_name()).render_as_string()


def cause(url: sa.URL, failure: BaseException) -> str:
    """The driver's words, without the password."""
    text = str(getattr(failure, "orig", failure)).partition("\n")[0]
    for secret in (url.password, *url.normalized_query.get("password", ())):
        if secret:
            text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
    return text


def create_engine(url: sa.URL, fsync: bool) -> sa.Engine:
    if url.get_backend_name() == "sqlite":
        return _sqlite_engine(url, fsync)
    url = url.update_query_dict({k: v for k, v in _POSTGRES_TIMEOUTS.items() if k not in url.query})
    try:
        engine = sa.create_engine(url, isolation_level="AUTOCOMMIT", **_POOL)
    except ImportError:
        raise CannotOpenError(
            "PostgreSQL needs the extra: pip install '.[postgres]' in the checkout."
        ) from None
    sa.event.listen(engine, "connect", partial(_prepare_postgres, fsync=fsync))
    return engine


def _prepare_postgres(
    connection: sa.engine.interfaces.DBAPIConnection, _: object, fsync: bool
) -> None:
    cursor = connection.cursor()
    # A replica that freezes inside a transaction must not hold a system's lock for good.
    cursor.execute("SET idle_in_transaction_session_timeout = '30s'")
    cursor.execute("SET lock_timeout = '10s'")
    if fsync:
        cursor.execute("SET synchronous_commit = on")


def _sqlite_engine(url: sa.URL, fsync: bool) -> sa.Engine:
    pool: dict[str, object] = {"poolclass": sa.StaticPool}
    if not in_memory(url):
        path, pool = Path(str(url.database)).expanduser().absolute(), dict(_POOL)
        url = url.set(database=str(path))
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as failure:
            raise CannotOpenError(f"Cannot create {path.parent}: {failure.strerror}.") from None
    engine = sa.create_engine(
        url,
        isolation_level="AUTOCOMMIT",
        paramstyle="named",
        connect_args={"timeout": _BUSY_TIMEOUT_S, "check_same_thread": False},
        **pool,
    )
    sa.event.listen(engine, "connect", partial(_prepare_sqlite, fsync=fsync))
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _: object, fsync: bool) -> None:
    deadline_s = time.monotonic() + _BUSY_TIMEOUT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as failure:
            # The switch ignores the busy timeout when two processes attempt it together.
            if failure.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline_s:
                raise
            time.sleep(0.01)
    connection.execute(f"PRAGMA synchronous = {'FULL' if fsync else 'NORMAL'}")
    connection.execute(f"PRAGMA journal_size_limit = {8 * 2**20}")
    # Each connection has its own cache, which any other's write makes stale.
    connection.execute("PRAGMA cache_size = -512")
    connection.execute("PRAGMA foreign_keys = ON")
