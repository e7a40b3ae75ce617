"""Any spelling of a table gives its values back, and no damage gives a crash."""

from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from adapters import AdapterError
from adapters.resample import to_steps
from tests.adapters.file.samples import DAY, lines, moments, xlsx
from tests.adapters.support import resolver, window

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
TIMES = ["%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%b %d %Y %I:%M %p", "%Y%m%d%H%M"]
CHANGES = [date(2026, 3, 29), date(2026, 10, 25), date(2026, 3, 8), date(2026, 11, 1)]
INTACT = [
    lines(),
    lines([f"{hour}:00" for hour in range(24)]),
    lines([f"15/01/2026;{hour}" for hour in range(1, 25)], "date;hour;load [kWh]", ";"),
    lines([f"2026,1,15,{hour},0" for hour in range(24)], "year,month,day,hour,minute,load"),
    lines([f"{46037 + hour / 24}" for hour in range(24)]),
    ["15.01.2026", *lines([f'"{hour:02} - {hour + 1:02}"' for hour in range(24)])],
    [",".join(map(str, row)) for row in (["date", *range(1, 25)], ["2026-01-15", *DAY])],
]
PIECES = ["", "\n", '"', ",", ";", "-", ":", ".", " ", "0", "9", "9" * 20, "Z", "+14:00", "é", "\0"]


def check_read_or_refused(folder, content, column):
    """Through the adapter itself, since the resolver turns a crash into a failed series."""
    (folder / "data").write_bytes(content)
    run = resolver(folder, x={"adapter": "file", "path": "data", "column": column})
    try:
        values, _ = to_steps(run.adapters["x"].read(window(), run), window(), 60)
    except AdapterError as error:
        assert "data" in str(error)
        assert "overlap" not in str(error)
    else:
        assert len(values) == 24


@seeded
@given(
    day=st.sampled_from(CHANGES) | st.dates(date(2000, 1, 1), date(2040, 1, 1)),
    zone=st.sampled_from(["Europe/Berlin", "America/Chicago", "Asia/Kolkata"]),
    step=st.sampled_from([15, 30, 60]),
    time=st.sampled_from(TIMES),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\u00a0", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    order=st.sampled_from([1, -1]),
    cents=st.lists(st.integers(-(10**8), 10**8), min_size=1, max_size=7),
)
def test_a_table_reads_back(read, day, zone, step, time, separator, marks, encoding, order, cents):
    whole = window(str(day), zone, step)
    values = [cents[n % len(cents)] / 100 for n in range(len(whole.edges) - 1)]
    local = str.maketrans(dict(zip(",.", marks, strict=True)))
    rows = [
        f'{whole.local(edge):{time}}{separator}"{f"{value:,.2f}".translate(local)}"'
        for edge, value in zip(whole.edges, values, strict=False)
    ]
    content = "\n".join(["Überblick", f"Zeit{separator}Größe", *rows[::order]]).encode(encoding)
    assert read(content, str(day), zone, step, column="Größe", missing=[]) == values


@pytest.mark.filterwarnings("error")
@settings(seeded, max_examples=300)
@given(
    intact=st.sampled_from(INTACT),
    edits=st.lists(
        st.tuples(
            st.integers(0, 600), st.sampled_from([0, 1, 3, 40, 600]), st.sampled_from(PIECES)
        ),
        max_size=5,
    ),
    column=st.sampled_from(["load", None]),
)
def test_damaged_text_is_read_or_refused(tmp_path, intact, edits, column):
    text = "\n".join(intact)
    for at, dropped, piece in edits:
        at %= len(text) + 1
        text = text[:at] + piece + text[at + dropped :]
    check_read_or_refused(tmp_path, text.encode(), column)


@seeded
@given(
    start=st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"]), rest=st.binary()
)
def test_any_bytes_are_read_or_refused(tmp_path, start, rest):
    check_read_or_refused(tmp_path, start + rest, "load")


@settings(seeded, max_examples=25)
@given(
    st.lists(
        st.lists(
            st.none()
            | st.booleans()
            | st.floats(-1e9, 1e9)
            | st.times()
            | st.sampled_from(moments()),
            max_size=3,
        ),
        max_size=5,
    )
)
def test_any_cells_are_read_or_refused(tmp_path, rows):
    check_read_or_refused(tmp_path, xlsx(data=[["time", "load"], *rows]), "load")
