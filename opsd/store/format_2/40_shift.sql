-- An outage that was ended keeps the end that it had before, and who ended it.
-- Revisions up to ended_after_revision_id were solved without knowing of that.
ALTER TABLE outages ADD COLUMN first_end_instant INTEGER;
ALTER TABLE outages ADD COLUMN ended_at TEXT;
ALTER TABLE outages ADD COLUMN ended_by TEXT;
ALTER TABLE outages ADD COLUMN ended_after_revision_id INTEGER;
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
