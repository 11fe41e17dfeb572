"""Studies on SQLite, and the folders of their trials. Nothing outside this package writes SQL."""
