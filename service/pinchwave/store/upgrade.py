"""Brings a database to today's format."""

from pathlib import Path
from typing import Any

import sqlalchemy as sa

from pinchwave.store.errors import CannotOpenError
from pinchwave.store.tables import FORMAT_TABLE, FORMAT_VERSION

_POSTGRES_LOCK_KEY = int.from_bytes(b"pinchwav")
# This process's, or another's that it waits for.
_LONGEST_MIGRATION_S = 600


def upgrade(engine: sa.Engine) -> None:
    """All or nothing, and safe to run from several processes at once."""
    with engine.connect() as connection:
        if _is_current(connection):
            return
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {1000 * _LONGEST_MIGRATION_S}")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            driver: Any = connection.connection.driver_connection
            driver.longest_silence_s = _LONGEST_MIGRATION_S
            connection.exec_driver_sql("BEGIN")
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '60s'")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_POSTGRES_LOCK_KEY})")
        try:
            if not _is_current(connection):
                _migrate(connection)
            connection.exec_driver_sql("COMMIT")
        except BaseException:
            connection.invalidate()
            raise


def _is_current(connection: sa.Connection) -> bool:
    if not sa.inspect(connection).has_table(FORMAT_TABLE):
        return False
    found = connection.scalar(
        sa.select(sa.column("version_num")).select_from(sa.table(FORMAT_TABLE))
    )
    if found is not None and found not in map(str, range(1, FORMAT_VERSION + 1)):
        raise CannotOpenError(
            f"The database has format {found!r}, from a newer release; this one reads up to "
            f"format {FORMAT_VERSION}. Upgrade the pinchwave package. The data is unchanged."
        )
    return bool(found == str(FORMAT_VERSION))


def _migrate(connection: sa.Connection) -> None:
    # Most starts need no migration, and so are spared this slow import.
    from alembic import command, config

    settings = config.Config(attributes={"connection": connection})
    location = str(Path(__file__).with_name("migrations"))
    settings.set_main_option("script_location", location.replace("%", "%%"))
    command.upgrade(settings, str(FORMAT_VERSION))
