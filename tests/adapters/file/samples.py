"""Small files whose value in each row is plain to see: 100, 101, 102..."""

import io
import re
import tomllib
from datetime import datetime, timedelta

DAY = list(range(100, 124))


def counting(count):
    return list(range(100, 100 + count))


def moments(start="2026-01-15", count=24, minutes=60):
    return [datetime.fromisoformat(start) + timedelta(minutes=minutes * n) for n in range(count)]


def lines(times=None, header="time,load", separator=","):
    times = [f"{moment:%Y-%m-%d %H:%M}" for moment in moments()] if times is None else times
    return [header, *(f"{time}{separator}{100 + n}" for n, time in enumerate(times))]


def xlsx(**sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def advised(message):
    """The first key that a message tells the user to set, with its value."""
    value = r'(?:"[^"]*"|\[[^\]]*\]|\{[^}]*\}|true|[\d.]+)'
    return tomllib.loads(re.search(rf"(?<!past )\b[a-z_]+ = {value}", str(message))[0])


def table(values, header="time,load", **when):
    times = moments(count=len(values), **when)
    return [header, *(f"{t:%Y-%m-%d %H:%M},{v}" for t, v in zip(times, values, strict=True))]
