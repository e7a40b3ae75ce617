-- Model version 2: commitment, reservoirs, security rules, forecast error and the look-ahead.
-- A revision's last look_ahead_steps rows in each table of steps never come into force.
ALTER TABLE revisions ADD COLUMN look_ahead_steps INTEGER NOT NULL DEFAULT 0;
ALTER TABLE revisions ADD COLUMN risk_price REAL;
ALTER TABLE revisions ADD COLUMN kept_risk_price REAL;
ALTER TABLE revisions ADD COLUMN error_probabilities TEXT NOT NULL DEFAULT '[]';
ALTER TABLE revisions ADD COLUMN corrections TEXT NOT NULL DEFAULT '[]';
ALTER TABLE revisions ADD COLUMN missed_rules TEXT NOT NULL DEFAULT '[]';
ALTER TABLE revisions ADD COLUMN curtailment_rules TEXT NOT NULL DEFAULT '[]';
ALTER TABLE steps ADD COLUMN cost_running REAL NOT NULL DEFAULT 0.0;
ALTER TABLE steps ADD COLUMN cost_fuel REAL NOT NULL DEFAULT 0.0;
ALTER TABLE steps ADD COLUMN cost_starts REAL NOT NULL DEFAULT 0.0;
ALTER TABLE steps ADD COLUMN cost_water REAL NOT NULL DEFAULT 0.0;
ALTER TABLE steps ADD COLUMN reserve_mw REAL NOT NULL DEFAULT 0.0;
ALTER TABLE steps ADD COLUMN reserve_asked_mw REAL NOT NULL DEFAULT 0.0;
ALTER TABLE steps ADD COLUMN reserve_held_mw REAL NOT NULL DEFAULT 0.0;
ALTER TABLE sources ADD COLUMN committable INTEGER NOT NULL DEFAULT 0;
ALTER TABLE sources ADD COLUMN initial_hours REAL;
ALTER TABLE sources ADD COLUMN look_ahead_budget_mwh REAL;
ALTER TABLE source_steps ADD COLUMN started INTEGER NOT NULL DEFAULT 0;
ALTER TABLE source_steps ADD COLUMN fuel_price REAL;
ALTER TABLE series_steps ADD COLUMN corrected REAL;
CREATE TABLE reservoirs (
    revision_id INTEGER NOT NULL REFERENCES revisions,
    position INTEGER NOT NULL,
    name TEXT NOT NULL,
    initial_mwh REAL NOT NULL,
    floor_mwh REAL NOT NULL,
    final_mwh REAL,
    value_per_mwh REAL NOT NULL,
    max_mwh REAL NOT NULL,
    PRIMARY KEY (revision_id, position)
) WITHOUT ROWID;
CREATE TABLE reservoir_steps (
    revision_id INTEGER NOT NULL REFERENCES revisions,
    step INTEGER NOT NULL,
    name TEXT NOT NULL,
    level_mwh REAL NOT NULL,
    inflow_mw REAL NOT NULL,
    spill_mwh REAL NOT NULL,
    PRIMARY KEY (revision_id, step, name)
) WITHOUT ROWID;
CREATE TABLE forecast_error_steps (
    revision_id INTEGER NOT NULL REFERENCES revisions,
    step INTEGER NOT NULL,
    level INTEGER NOT NULL,
    mw REAL NOT NULL,
    PRIMARY KEY (revision_id, step, level)
) WITHOUT ROWID;
