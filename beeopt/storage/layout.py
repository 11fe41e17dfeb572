"""The tables and columns of a database, as SQLite reports them."""

import contextlib
import functools
import sqlite3
from typing import NamedTuple

from beeopt.storage import schema


class Column(NamedTuple):
    name: str
    type: str
    required: int
    default: str | None  # as SQL
    place_in_key: int
    hidden: int  # generated, or of a virtual table


def create_tables(db: sqlite3.Connection) -> None:
    db.executescript(
        f"BEGIN; {schema.TABLES} PRAGMA application_id = {schema.APPLICATION_ID};"
        f"PRAGMA user_version = {schema.FORMAT_VERSION}; COMMIT;"
    )


def current_tables() -> dict[str, list[Column]]:
    """Those of a new database."""
    return {name: columns for name, (_, columns) in _parts(schema.TABLES).items() if columns}


def current_definition(name: str) -> str:
    """The statement that creates a table or an index."""
    return _parts(schema.TABLES)[name][0]


@functools.cache
def _parts(script: str) -> dict[str, tuple[str, list[Column]]]:
    with contextlib.closing(sqlite3.connect(":memory:")) as db:
        db.executescript(script)
        query = "SELECT name, sql FROM sqlite_master WHERE name NOT GLOB 'sqlite_*'"
        return {name: (sql, columns_of(db, name)) for name, sql in db.execute(query).fetchall()}


def columns_of(db: sqlite3.Connection, table: str) -> list[Column]:
    query = 'SELECT name, type, "notnull", dflt_value, pk, hidden FROM pragma_table_xinfo(?)'
    return [Column(*row) for row in db.execute(query, [table])]


def format_of(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])
