"""Runs the migrations on the connection that the store supplies."""

from alembic import context

from rocflow.models_store.tables import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    render_as_batch=True,
    # DBOS keeps and migrates tables of its own in the same database.
    include_name=lambda name, kind, _: kind != "table" or name in metadata.tables,
)
with context.begin_transaction():
    context.run_migrations()
