-- What the daemon read from the plant, for a few days. NULL is a poll that gave no usable value.
CREATE TABLE samples (
    series TEXT NOT NULL,
    instant INTEGER NOT NULL,
    value REAL,
    PRIMARY KEY (series, instant)
) WITHOUT ROWID;
-- The outcome of each series' last poll. definition tells whether the site file has changed it.
CREATE TABLE last_polls (
    series TEXT PRIMARY KEY,
    definition TEXT NOT NULL,
    polled REAL NOT NULL,
    value REAL,
    time REAL,
    problem TEXT NOT NULL,
    pending INTEGER NOT NULL
) WITHOUT ROWID;
-- Faults that have been alerted and have not cleared, so that a restart does not repeat them.
CREATE TABLE open_faults (
    event TEXT NOT NULL,
    name TEXT NOT NULL,
    PRIMARY KEY (event, name)
) WITHOUT ROWID;
