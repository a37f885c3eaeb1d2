"""Alembic's entry point. `warehouse.database.migrate` supplies the open transaction."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
context.run_migrations()
