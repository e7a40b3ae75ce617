-- The days of a settled backtest, as they went. `record` holds every step, as JSON.
CREATE TABLE settled_days (
    date TEXT PRIMARY KEY,
    cost REAL NOT NULL,
    risk REAL NOT NULL,
    unserved_mwh REAL NOT NULL,
    surplus_mwh REAL NOT NULL,
    curtailed_mwh REAL NOT NULL,
    starts INTEGER NOT NULL,
    total REAL,
    revisions INTEGER NOT NULL,  -- made during the day
    foresight INTEGER NOT NULL,
    record TEXT NOT NULL
);
CREATE TABLE settled_unit_hours (
    date TEXT NOT NULL,
    hour INTEGER NOT NULL,
    unit TEXT NOT NULL,
    available_mwh REAL NOT NULL,
    curtailed_mwh REAL NOT NULL,
    PRIMARY KEY (date, hour, unit)
) WITHOUT ROWID;
