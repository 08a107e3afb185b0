"""Run by Alembic, on the connection that `riskgap.storage.server.schema` hands it."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"], version_table_schema="riskgap"
)
with context.begin_transaction():
    context.run_migrations()
