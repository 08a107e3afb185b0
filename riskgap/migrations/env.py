"""Run by Alembic, on the connection that `riskgap.storage.server.schema` hands it."""

from alembic import context

from riskgap.migrations.conversion import convert

connection = context.config.attributes["connection"]
context.configure(connection=connection, version_table_schema="riskgap")
with context.begin_transaction():
    context.run_migrations()
    convert(connection)
