"""Format 2 only adds tables. So a reader takes a missing one for empty."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.create_table(
        "properties",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("value", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    # Format 1 does not tell what data its parameters were chosen for, so growth counts from now.
    op.execute("INSERT INTO properties SELECT 'chosen_for', keys FROM counts")
