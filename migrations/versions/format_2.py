"""Format 2 only adds tables, which start empty. So a reader takes a missing one for empty."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.create_table("column_names", _id(), sa.Column("name", sa.Text, nullable=False))


def _id() -> sa.Column[int]:
    return sa.Column("id", sa.Integer, primary_key=True)
