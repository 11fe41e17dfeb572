"""What each format added to the one before it. An upgrade adds it to the file. A reader, which
changes nothing, gets views in its place, so that every query is written for the current format."""

import sqlite3

from beeopt.storage import schema
from beeopt.storage.layout import Column, current_definition, current_tables, format_of

# By format: new tables and indexes, and new columns, which come last in their table. All are
# defined in schema.py.
_OBJECTS = {2: ["specs"]}
_COLUMNS = {
    2: {
        "tallies": ["version", "origin", "baseline", "shelved", "outside", "waiting", "coarse"],
        "trials": ["site", "excluded", "history", "surplus", "share"],
    }
}
# The value of a new column in older rows, where that is not its default.
_VALUES = {
    ("tallies", "baseline"): (  # in format 1 it is trial 1
        "EXISTS (SELECT 1 FROM main.studies WHERE study = tallies.study "
        "AND CASE WHEN json_valid(spec) THEN json_type(spec, '$.baseline') END = 'object')"
    )
}


def add(db: sqlite3.Connection, number: int) -> None:
    """Adds what format `number` did. SQLite rewrites no row for a column with a default."""
    for name in _OBJECTS[number]:
        db.execute(current_definition(name))
    for table in _COLUMNS[number]:
        for column in _columns(table, after=number - 1, until=number):
            required = "NOT NULL" if column.required else ""
            default = f"DEFAULT {column.default}" if column.default else ""
            definition = f"{column.name} {column.type} {required} {default}".strip()
            db.execute(f"ALTER TABLE {table} ADD COLUMN {definition}")
            if value := _VALUES.get((table, column.name)):
                db.execute(f"UPDATE {table} SET {column.name} = {value}")


def begin_reading(db: sqlite3.Connection) -> int:
    """Begins a transaction in which an older file looks like a current one, and returns the file's
    format. An owner may upgrade it between any two reads, but not under one.

    The views lie in the connection's own `temp` database, where SQLite looks first for a name.
    They take no INDEXED BY: that needs the table itself, as `main.trials`."""
    while True:
        db.execute("BEGIN")
        found = format_of(db)
        behind = max(0, schema.FORMAT_VERSION - found)
        if db.execute("PRAGMA temp.user_version").fetchone() == (behind,):
            return found
        for table in current_tables():
            db.execute(f"DROP VIEW IF EXISTS temp.{table}")
            if query := _stand_in(table, found):
                db.execute(f"CREATE TEMP VIEW {table} AS {query}")
        db.execute(f"PRAGMA temp.user_version = {behind}")
        db.execute("COMMIT")


def _stand_in(table: str, found: int) -> str | None:
    """The query for what an upgrade would make of a table; None if it would leave it as it is."""
    if any(table in names for number, names in _OBJECTS.items() if number > found):
        return f"SELECT {', '.join(f'NULL AS {c.name}' for c in current_tables()[table])} WHERE 0"
    values = [
        f"{_VALUES.get((table, column.name)) or column.default or 'NULL'} AS {column.name}"
        for column in _columns(table, after=found, until=schema.FORMAT_VERSION)
    ]
    return f"SELECT *, {', '.join(values)} FROM main.{table}" if values else None


def _columns(table: str, after: int, until: int) -> list[Column]:
    added = [_COLUMNS.get(number, {}).get(table, []) for number in range(after + 1, until + 1)]
    return [column for column in current_tables()[table] if any(column.name in a for a in added)]
