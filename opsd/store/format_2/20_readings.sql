CREATE TABLE readings (
    id INTEGER PRIMARY KEY,
    instant INTEGER NOT NULL,
    quantity TEXT NOT NULL CHECK (quantity IN ('output_mw', 'soc_mwh', 'spent_mwh')),
    name TEXT NOT NULL,
    value REAL NOT NULL,
    origin TEXT NOT NULL,
    author TEXT NOT NULL,
    created_at TEXT NOT NULL,
    note TEXT NOT NULL,
    withdrawn_at TEXT
);
CREATE INDEX readings_by_instant ON readings (instant);
-- Format 1 kept readings inside revisions. One that a later solve had dropped stays dropped:
-- that was the only way to withdraw a wrong one.
INSERT INTO readings (instant, quantity, name, value, origin, author, created_at, note, withdrawn_at)
SELECT s.instant, kind.key, one.key, one.value, 'operator', r.author, r.created_at, r.note, (
    SELECT min(later.created_at) FROM revisions later
    WHERE later.date = r.date AND later.revision > r.revision
        AND later.first_step < max(r.first_step, 1)
)
FROM revisions r
JOIN steps s ON s.revision_id = r.id AND s.step = r.first_step,
    json_each(CASE WHEN json_valid(r.measured) THEN r.measured ELSE '{}' END) kind,
    json_each(CASE WHEN kind.type = 'object' THEN kind.value ELSE '{}' END) one
WHERE kind.key IN ('output_mw', 'soc_mwh', 'spent_mwh') AND one.type IN ('integer', 'real')
ORDER BY r.id;
