"""The SQLite database: its format, and every read and write of it."""
