"""The database's format, as the migrations that build it. A released one is never edited."""

from pathlib import Path

APPLICATION_ID = 0x6F707364  # "opsd"

# Four tables of totals share these columns, in this order, and are filled from one another.
_FORMAT_1_SUMS = """available_mwh REAL NOT NULL,
    curtailed_mwh REAL NOT NULL,
    unavoidable REAL NOT NULL,
    for_cost REAL NOT NULL,
    for_risk REAL NOT NULL,
    metered_available_mwh REAL,
    metered_curtailed_mwh REAL,
    metered_planned_mwh REAL,
    metered_on_forecast_mwh REAL"""

_FORMAT_1 = f"""
CREATE TABLE revisions (
    id INTEGER PRIMARY KEY,
    date TEXT NOT NULL,
    revision INTEGER NOT NULL,
    first_step INTEGER NOT NULL,
    in_force_before_step INTEGER NOT NULL,
    site_name TEXT NOT NULL,
    timezone TEXT NOT NULL,
    currency TEXT NOT NULL,
    step_minutes INTEGER NOT NULL,
    status TEXT NOT NULL,
    method TEXT NOT NULL,
    seed INTEGER NOT NULL,
    seconds REAL NOT NULL,
    generations INTEGER NOT NULL,
    cost REAL NOT NULL,
    risk REAL NOT NULL,
    cost_bound REAL NOT NULL,
    gap REAL NOT NULL,
    chosen INTEGER NOT NULL,
    picked_by TEXT NOT NULL,
    reason TEXT NOT NULL,
    note TEXT NOT NULL,
    author TEXT NOT NULL,
    created_at TEXT NOT NULL,
    version TEXT NOT NULL,
    plant TEXT NOT NULL,
    settings TEXT NOT NULL,
    inherited TEXT NOT NULL,
    measured TEXT NOT NULL,
    outage_ids TEXT NOT NULL,
    shortfalls TEXT NOT NULL,
    warnings TEXT NOT NULL,
    UNIQUE (date, revision)
);
CREATE TABLE steps (
    revision_id INTEGER NOT NULL REFERENCES revisions,
    step INTEGER NOT NULL,
    instant INTEGER NOT NULL,
    time TEXT NOT NULL,
    load_mw REAL NOT NULL,
    buy_price REAL NOT NULL,
    sell_price REAL NOT NULL,
    unserved_mw REAL NOT NULL,
    surplus_mw REAL NOT NULL,
    cost REAL NOT NULL,
    risk REAL NOT NULL,
    cost_fixed REAL NOT NULL,
    cost_variable REAL NOT NULL,
    cost_purchases REAL NOT NULL,
    cost_sales REAL NOT NULL,
    cost_environment REAL NOT NULL,
    cost_curtailment REAL NOT NULL,
    available_mwh REAL NOT NULL,
    curtailed_mwh REAL NOT NULL,
    unavoidable REAL NOT NULL,
    for_cost REAL NOT NULL,
    for_risk REAL NOT NULL,
    PRIMARY KEY (revision_id, step)
) WITHOUT ROWID;
CREATE TABLE sources (
    revision_id INTEGER NOT NULL REFERENCES revisions,
    position INTEGER NOT NULL,
    name TEXT NOT NULL,
    kind TEXT NOT NULL,
    initial_mw REAL,
    initial_mwh REAL,
    energy_budget_mwh REAL,
    day_budget_mwh REAL,
    spent_mwh REAL,
    available_series TEXT,
    max_mw REAL,
    PRIMARY KEY (revision_id, position)
) WITHOUT ROWID;
CREATE TABLE source_steps (
    revision_id INTEGER NOT NULL REFERENCES revisions,
    step INTEGER NOT NULL,
    name TEXT NOT NULL,
    power_mw REAL NOT NULL,
    available_mw REAL NOT NULL,
    intake_mw REAL,
    soc_mwh REAL,
    curtailed_mwh REAL,
    PRIMARY KEY (revision_id, step, name)
) WITHOUT ROWID;
CREATE TABLE series (
    revision_id INTEGER NOT NULL REFERENCES revisions,
    position INTEGER NOT NULL,
    name TEXT NOT NULL,
    source TEXT NOT NULL,
    origin TEXT NOT NULL,
    as_of REAL,
    degraded INTEGER NOT NULL,
    PRIMARY KEY (revision_id, position)
) WITHOUT ROWID;
CREATE TABLE series_steps (
    revision_id INTEGER NOT NULL REFERENCES revisions,
    step INTEGER NOT NULL,
    name TEXT NOT NULL,
    value REAL NOT NULL,
    PRIMARY KEY (revision_id, step, name)
) WITHOUT ROWID;
CREATE TABLE front (
    revision_id INTEGER NOT NULL REFERENCES revisions,
    position INTEGER NOT NULL,
    cost REAL NOT NULL,
    risk REAL NOT NULL,
    origin TEXT NOT NULL,
    PRIMARY KEY (revision_id, position)
) WITHOUT ROWID;
CREATE VIEW steps_in_force AS
    SELECT r.date, r.revision, r.step_minutes, s.*
    FROM revisions r JOIN steps s ON s.revision_id = r.id AND s.step < r.in_force_before_step;
CREATE TABLE days (
    date TEXT PRIMARY KEY,
    revision INTEGER NOT NULL,
    status TEXT NOT NULL,
    cost REAL NOT NULL,
    risk REAL NOT NULL,
    unserved_mwh REAL NOT NULL,
    surplus_mwh REAL NOT NULL,
    gap REAL NOT NULL,
    whole_day INTEGER NOT NULL,
    {_FORMAT_1_SUMS}
) WITHOUT ROWID;
CREATE TABLE unit_hours (
    date TEXT NOT NULL,
    hour INTEGER NOT NULL,
    unit TEXT NOT NULL,
    {_FORMAT_1_SUMS},
    PRIMARY KEY (date, hour, unit)
) WITHOUT ROWID;
CREATE TABLE unit_days (
    date TEXT NOT NULL,
    unit TEXT NOT NULL,
    {_FORMAT_1_SUMS},
    PRIMARY KEY (date, unit)
) WITHOUT ROWID;
CREATE TABLE hours (
    date TEXT NOT NULL,
    hour INTEGER NOT NULL,
    {_FORMAT_1_SUMS},
    PRIMARY KEY (date, hour)
) WITHOUT ROWID;
CREATE TABLE series_days (
    date TEXT NOT NULL,
    series TEXT NOT NULL,
    steps INTEGER NOT NULL,
    minutes INTEGER NOT NULL,
    bias REAL NOT NULL,
    mae REAL NOT NULL,
    mean_actual REAL NOT NULL,
    PRIMARY KEY (date, series)
) WITHOUT ROWID;
CREATE TABLE actuals (
    kind TEXT NOT NULL CHECK (kind IN ('series', 'unit')),
    name TEXT NOT NULL,
    instant INTEGER NOT NULL,
    step_minutes INTEGER NOT NULL,
    value REAL NOT NULL,
    source TEXT NOT NULL,
    PRIMARY KEY (kind, name, instant)
) WITHOUT ROWID;
CREATE TABLE outages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    start_instant INTEGER NOT NULL,
    end_instant INTEGER NOT NULL,
    mw REAL NOT NULL,
    note TEXT NOT NULL,
    author TEXT NOT NULL,
    created_at TEXT NOT NULL,
    removed_at TEXT
);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    at TEXT NOT NULL,
    date TEXT NOT NULL,
    reason TEXT NOT NULL,
    revision INTEGER NOT NULL,
    ok INTEGER NOT NULL,
    message TEXT NOT NULL
);
CREATE INDEX runs_by_date ON runs (date);
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    key TEXT NOT NULL UNIQUE,
    created_at TEXT NOT NULL,
    document TEXT NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    last_attempt REAL,
    last_error TEXT,
    delivered_at TEXT
);
CREATE INDEX outbox_pending ON outbox (id) WHERE delivered_at IS NULL;
CREATE TABLE publications (
    date TEXT PRIMARY KEY,
    revision INTEGER NOT NULL
) WITHOUT ROWID;
"""

_FORMAT_2 = "".join(
    topic.read_text(encoding="utf-8")
    for topic in sorted(Path(__file__).with_name("format_2").glob("[0-9]*.sql"))
)

MIGRATIONS = [_FORMAT_1, _FORMAT_2]
"""Entry n turns format n into format n + 1. Statements end in a semicolon and a newline."""
