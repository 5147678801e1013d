"""Alembic's entry point. `store.upgrade` hands it a connection that holds the upgrade lock."""

from alembic import context

from pinchwave.store.tables import FORMAT_TABLE

context.configure(
    connection=context.config.attributes["connection"],
    version_table=FORMAT_TABLE,
    transactional_ddl=True,
)
context.run_migrations()
