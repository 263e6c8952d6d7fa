"""The data dictionary, from the schema: `python -m seatalloc.publish.dictionary`."""

from seatalloc.publish.engine import sql_type
from seatalloc.publish.schema import FORMAT_VERSION, TABLES
from seatalloc.publish.schema.columns import Column, Table

_INTRODUCTION = f"""\
# Published tables

<!-- Generated: python -m seatalloc.publish.dictionary > docs/tables.md -->

These are the tables of `format_version` {FORMAT_VERSION}. Each is in `policies.duckdb`, with these
descriptions as comments, and in a Parquet file of its name. [Publishing](publishing.md) says where
they are, and [SQL recipes](sql.md) shows them in use.

Money is in the currency of the fares. A column is never NULL unless its type says so.
"""


def data_dictionary() -> str:
    """Return the page that describes every table and column, in Markdown."""
    contents = [f"| [`{each.name}`](#{each.name}) | {each.description} |" for each in TABLES]
    parts = [_INTRODUCTION, "| Table | Holds |", "|---|---|", *contents, *map(_section, TABLES)]
    return "\n".join(parts) + "\n"


def _section(table: Table) -> str:
    key = ", ".join(f"`{name}`" for name in table.key)
    summary = f"{table.description} Key: {key}." if key else table.description
    head = f"\n## {table.name}\n\n{summary}\n\n| Column | Type | Meaning |\n|---|---|---|"
    return "\n".join([head, *map(_row, table.columns)])


def _row(column: Column) -> str:
    kind = f"`{sql_type(column.type)}`{' or NULL' if column.nullable else ''}"
    return f"| `{column.name}` | {kind} | {column.description} |"


if __name__ == "__main__":
    print(data_dictionary(), end="")
