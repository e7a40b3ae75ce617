-- Each time that an outage was given another end.
-- Revisions up to after_revision_id were solved without knowing of it.
CREATE TABLE outage_ends (
    id INTEGER PRIMARY KEY,
    outage_id INTEGER NOT NULL REFERENCES outages (id),
    old_instant INTEGER NOT NULL,
    new_instant INTEGER NOT NULL,
    note TEXT NOT NULL,
    author TEXT NOT NULL,
    created_at TEXT NOT NULL,
    after_revision_id INTEGER
);
CREATE INDEX outage_ends_by_outage ON outage_ends (outage_id);
ALTER TABLE outages ADD COLUMN removed_by TEXT;
ALTER TABLE outbox ADD COLUMN set_aside_at TEXT;
CREATE TABLE alerts (
    id INTEGER PRIMARY KEY,
    key TEXT NOT NULL UNIQUE,
    at TEXT NOT NULL,
    date TEXT NOT NULL,
    event TEXT NOT NULL,
    text TEXT NOT NULL,
    revision INTEGER
);
CREATE INDEX alerts_by_time ON alerts (at);
CREATE INDEX alerts_by_date ON alerts (date);
INSERT INTO alerts (key, at, date, event, text, revision)
    SELECT key, created_at, json_extract(document, '$.date'), json_extract(document, '$.event'),
        substr(json_extract(document, '$.text'), length(json_extract(document, '$.site')) + 3),
        json_extract(document, '$.revision')
    FROM outbox WHERE json_valid(document) AND json_extract(document, '$.event') != 'schedule'
    ORDER BY id;
