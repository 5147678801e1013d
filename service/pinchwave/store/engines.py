"""From a database URL to an engine whose transactions are begun by hand."""

import math
import shutil
import sqlite3
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.parse import quote

import sqlalchemy as sa

from pinchwave.store.errors import CannotOpenError

# A writer may wait this long twice: for its own process's writers, then for other processes'.
BUSY_TIMEOUT_S = 4.5
# For an SQLite connection: fail when the file is locked, and leave flushing to others.
NEVER_WAIT = (
    "PRAGMA busy_timeout = 0",
    "PRAGMA wal_autocheckpoint = 0",
    "PRAGMA cache_size = -4096",
)
_EXAMPLES = "sqlite:///pinchwave.db or postgresql://user:password@host/name"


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


def timed_out(failure: BaseException) -> bool:
    """Whether the driver's error came at the end of a long wait."""
    failure = getattr(failure, "orig", failure)
    if isinstance(failure, sqlite3.Error):
        return getattr(failure, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY
    postgres = sys.modules.get("pinchwave.store.postgres")
    return postgres is not None and isinstance(failure, postgres.TIMEOUTS)


def free_bytes(url: sa.URL) -> float:
    """The room on an SQLite file's disk. Infinite where it cannot be known."""
    if url.get_backend_name() == "sqlite" and not in_memory(url):
        with suppress(OSError):
            if (usage := shutil.disk_usage(_path(url).parent)).total:
                return usage.free
    return math.inf


def create_engine(url: sa.URL, fsync: bool) -> sa.Engine:
    if url.get_backend_name() == "sqlite":
        return _sqlite_engine(url, fsync)
    try:
        from pinchwave.store import postgres
    except ImportError:
        raise CannotOpenError(
            "PostgreSQL needs the extra: pip install '.[postgres]' in the checkout."
        ) from None
    return postgres.create_engine(url, fsync)


def _path(url: sa.URL) -> Path:
    return Path(str(url.database)).expanduser().absolute()


def _sqlite_engine(url: sa.URL, fsync: bool) -> sa.Engine:
    if not in_memory(url):
        path = _path(url)
        url = url.set(database=str(path))
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as failure:
            raise CannotOpenError(f"Cannot create {path.parent}: {failure.strerror}.") from None
    engine = sa.create_engine(
        url,
        isolation_level="AUTOCOMMIT",
        paramstyle="named",
        connect_args={"timeout": BUSY_TIMEOUT_S, "check_same_thread": False},
        poolclass=sa.StaticPool if in_memory(url) else sa.NullPool,
    )
    sa.event.listen(engine, "connect", partial(_prepare_sqlite, fsync=fsync))
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _: object, fsync: bool) -> None:
    deadline_s = time.monotonic() + BUSY_TIMEOUT_S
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
    connection.execute(f"PRAGMA journal_size_limit = {16 * 2**20}")
    # Each connection has its own cache, which any other's write makes stale.
    connection.execute("PRAGMA cache_size = -512")
    connection.execute("PRAGMA foreign_keys = ON")
