"""The upgrade to format 3, which only adds tables and a property.

A reader of an older file treats the missing tables as empty. An index of text that has no row in
`text_rules` keeps the rules of format 2.
"""

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"


def upgrade() -> None:
    op.create_table(
        "attribute_names",
        sa.Column("id", sa.Integer, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("owner", "name")),
    )
    rules = ("version", "strip_accents", "keep_symbols")
    op.create_table("text_rules", *(sa.Column(name, sa.Integer, nullable=False) for name in rules))
    op.create_table("weighting", sa.Column("repeats", sa.Text, nullable=False))
    for table in ("set_totals", "total_changes", "merge_moves", "late_entries"):
        op.create_table(
            table,
            sa.Column("id", sa.Integer, primary_key=True),
            sa.Column("data", sa.LargeBinary, nullable=False),
        )
    # An earlier release may have left deleted data in the file.
    op.execute("INSERT INTO properties VALUES ('remnants', 'true')")
    for owner in ("key", "member"):
        op.create_table(
            f"{owner}_attributes",
            *(sa.Column(name, sa.Text, primary_key=True) for name in ("attribute", owner)),
            sa.Column("value", sa.LargeBinary, nullable=False),
            sa.Column("is_json", sa.Integer, nullable=False),
            sqlite_with_rowid=False,
        )
