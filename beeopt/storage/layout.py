"""The tables and columns of a database, as SQLite reports them."""

import contextlib
import sqlite3
from typing import NamedTuple

from beeopt.storage import schema


class Column(NamedTuple):
    name: str
    type: str
    required: int
    place_in_key: int
    hidden: int  # generated, or of a virtual table


def create_tables(db: sqlite3.Connection) -> None:
    db.executescript(
        f"BEGIN; {schema.TABLES} PRAGMA application_id = {schema.APPLICATION_ID};"
        f"PRAGMA user_version = {schema.FORMAT_VERSION}; COMMIT;"
    )


def current_tables() -> dict[str, list[Column]]:
    """Those of a new database."""
    with contextlib.closing(sqlite3.connect(":memory:")) as db:
        create_tables(db)
        query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*'"
        return {table: columns_of(db, table) for (table,) in db.execute(query).fetchall()}


def columns_of(db: sqlite3.Connection, table: str) -> list[Column]:
    query = 'SELECT name, type, "notnull", pk, hidden FROM pragma_table_xinfo(?) ORDER BY name'
    return [Column(*row) for row in db.execute(query, [table])]


def format_of(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])
