-- No row of the record is rewritten.

-- Clearing needs them. They are no part of an input's hash, since no gap depends on them.
ALTER TABLE riskgap.measurement ADD COLUMN total_assets double precision[];

-- What people have decided about a market. It is part of the record.
CREATE TABLE riskgap.decision (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market text NOT NULL,
    kind text NOT NULL,
    period date,
    bank text,
    successor text,
    shortfall jsonb,
    undoes bigint UNIQUE REFERENCES riskgap.decision,
    reason text,
    made_by text NOT NULL DEFAULT session_user,
    created_at timestamptz NOT NULL DEFAULT now(),
    CONSTRAINT each_kind_has_its_facts CHECK (CASE kind
        WHEN 'accept' THEN num_nonnulls(period, shortfall) = 2
        WHEN 'succeed' THEN num_nonnulls(period, bank) = 2
        WHEN 'retire_period' THEN period IS NOT NULL
        WHEN 'retire_market' THEN true
        WHEN 'rename' THEN successor IS NOT NULL
        WHEN 'undo' THEN undoes IS NOT NULL
        ELSE false
    END),
    CONSTRAINT texts_are_short
        CHECK (greatest(length(market), length(bank), length(successor)) <= 200 AND length(reason) <= 1000)
);
CREATE INDEX decision_by_market ON riskgap.decision (market);
CREATE TRIGGER immutable BEFORE UPDATE OR DELETE OR TRUNCATE ON riskgap.decision
    FOR EACH STATEMENT EXECUTE FUNCTION riskgap.refuse_change();

-- The record keeps the name that each row was made under, so a former name is never used again.
CREATE TABLE riskgap.former_name (
    name text PRIMARY KEY,
    market text NOT NULL,
    CONSTRAINT name_has_changed CHECK (name <> market)
);

ALTER TABLE riskgap.period_state
    -- The daemon examines again what other data rules than its own have examined.
    ADD COLUMN rules_version integer NOT NULL DEFAULT 1,
    -- The period before it. Until that has a row here, nothing is compared across the two.
    ADD COLUMN follows date,
    -- Whether its last figures came from loans or from totals; null if it never had any.
    ADD COLUMN had_loans boolean,
    ADD COLUMN vanished boolean NOT NULL DEFAULT false,
    -- Of reports that are dated well after their arrival: their hash, and the day they came.
    ADD COLUMN early jsonb,
    -- The thresholds that go with its gap, and the settings that they were meant for.
    ADD COLUMN judged_by jsonb,
    ADD CONSTRAINT set_aside_has_no_figures CHECK (state = 'rejected' OR NOT (vanished OR early IS NOT NULL));
UPDATE riskgap.period_state p SET had_loans = NOT (m.quality ->> 'estimated')::boolean
FROM riskgap.measurement m WHERE m.id = p.measurement_id;

-- What the status was made with, so that `verify` can make it again.
ALTER TABLE riskgap.market_status ADD COLUMN settings jsonb;

-- A lease that was renewed in the future is void: the clock has been set back.
ALTER TABLE riskgap.lease ADD COLUMN renewed_at timestamptz;

-- Under a publication, UPDATE and DELETE need a replica identity, and exposures have no key.
DO $$
BEGIN
    IF (SELECT relreplident FROM pg_class WHERE oid = 'riskgap.exposure'::regclass) = 'd' THEN
        ALTER TABLE riskgap.exposure REPLICA IDENTITY FULL;
    END IF;
END $$;

-- A restore without privileges leaves this function open to everyone. Only a trigger can call it,
-- so it now refuses the triggers of any other table.
CREATE OR REPLACE FUNCTION riskgap.note_change() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF TG_RELID NOT IN ('riskgap.bank_report'::regclass, 'riskgap.exposure'::regclass) THEN
        RAISE insufficient_privilege USING MESSAGE = 'riskgap.note_change serves the report tables only';
    END IF;
    IF TG_OP IN ('INSERT', 'UPDATE') THEN
        INSERT INTO riskgap.report_change (market, period) SELECT DISTINCT market, period FROM new_rows;
    END IF;
    IF TG_OP IN ('UPDATE', 'DELETE') THEN
        INSERT INTO riskgap.report_change (market, period) SELECT DISTINCT market, period FROM old_rows;
    END IF;
    IF TG_OP = 'TRUNCATE' THEN
        EXECUTE format(
            'INSERT INTO riskgap.report_change (market, period) SELECT DISTINCT market, period FROM riskgap.%I',
            TG_TABLE_NAME);
    END IF;
    RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION riskgap.note_change() FROM PUBLIC;

CREATE VIEW riskgap.decision_history AS
SELECT
    coalesce(n.market, d.market) AS market, d.period, d.id, d.kind, d.bank, d.successor, d.undoes,
    d.reason, d.made_by, d.created_at,
    EXISTS (SELECT FROM riskgap.decision u WHERE u.undoes = d.id) AS undone
FROM riskgap.decision d
LEFT JOIN riskgap.former_name n ON n.name = d.market;

-- For each code that has a successor: the periods in which it meant that bank, and its code today.
CREATE VIEW riskgap.lineage AS
WITH RECURSIVE succession AS (
    SELECT DISTINCT ON (market, bank, period) market, bank, period, successor
    FROM riskgap.decision_history WHERE kind = 'succeed' AND NOT undone
    ORDER BY market, bank, period, id DESC
), step AS (
    SELECT *, lag(period, 1, '-infinity') OVER (PARTITION BY market, bank ORDER BY period) AS used_from
    FROM succession
), chain AS (
    SELECT market, bank, used_from, period AS used_before, period, successor, coalesce(successor, bank) AS present_bank
    FROM step
    UNION ALL
    SELECT c.market, c.bank, c.used_from, c.used_before, s.period, s.successor, coalesce(s.successor, s.bank)
    FROM chain c
    JOIN step s ON (s.market, s.bank) = (c.market, c.successor) AND c.period >= s.used_from AND c.period < s.period
)
SELECT DISTINCT ON (market, bank, used_before) market, bank, used_from, used_before, present_bank
FROM chain ORDER BY market, bank, used_before, period DESC;

-- The views follow a market's present name, and get their new columns last.

CREATE OR REPLACE VIEW riskgap.assessment_history AS
SELECT
    coalesce(n.market, m.market) AS market,
    m.period,
    m.id AS measurement_id,
    a.id AS assessment_id,
    coalesce(a.created_at, m.created_at) AS created_at,
    m.input_digest,
    actual.total_debtrank AS actual,
    benchmark.total_debtrank AS benchmark,
    maximum.total_debtrank AS maximum,
    (s.proof ->> 'lower_bound')::float8 AS lower_bound,
    (s.proof ->> 'debtrank_bound')::float8 AS debtrank_bound,
    risk.actual - risk.benchmark AS gap,
    (risk.actual - risk.benchmark) / nullif(risk.actual, 0) AS gap_ratio,
    (s.proof ->> 'optimality_gap')::float8 AS optimality_gap,
    (m.quality ->> 'estimated')::boolean AS estimated,
    (m.quality ->> 'incomplete')::boolean AS incomplete,
    (m.quality ->> 'excluded_volume_share')::float8 AS excluded_volume_share,
    (s.analysis ->> 'volume')::float8 AS volume,
    (s.analysis ->> 'equity')::float8 AS equity,
    coalesce(
        p.measurement_id = m.id AND (a.id IS NULL OR p.assessment_id = a.id), false
    ) AS is_current,
    t.objective,
    s.method_version,
    (s.proof ->> 'settled')::boolean AS settled,
    coalesce(t.peak, m.peak_debtrank) AS peak_debtrank,
    t.benchmark_peak AS benchmark_peak_debtrank,
    t.peak - least(t.peak, t.least_peak) AS peak_gap,
    (t.peak - least(t.peak, t.least_peak)) / nullif(t.peak, 0) AS peak_gap_ratio,
    t.debtrank2,
    t.benchmark_debtrank2
FROM riskgap.measurement m
LEFT JOIN riskgap.former_name n ON n.name = m.market
JOIN riskgap.input i ON i.digest = m.input_digest
JOIN riskgap.network actual ON actual.id = i.network_id
LEFT JOIN riskgap.assessment a ON a.measurement_id = m.id
LEFT JOIN riskgap.solution s ON s.id = a.solution_id
LEFT JOIN riskgap.network benchmark ON benchmark.id = s.benchmark_id
LEFT JOIN riskgap.network maximum ON maximum.id = s.maximum_id
LEFT JOIN riskgap.period_state p ON (p.market, p.period) = (coalesce(n.market, m.market), m.period)
CROSS JOIN LATERAL (
    SELECT
        CASE WHEN s.id IS NOT NULL THEN coalesce(s.options ->> 'objective', 'debtrank') END
            AS objective,
        (s.totals #>> '{actual,peak_debtrank}')::float8 AS peak,
        (s.totals #>> '{benchmark,peak_debtrank}')::float8 AS benchmark_peak,
        (coalesce(s.totals -> 'least_peak', s.totals -> 'benchmark') ->> 'peak_debtrank')::float8
            AS least_peak,
        (s.totals #>> '{actual,debtrank2}')::float8 AS debtrank2,
        (s.totals #>> '{benchmark,debtrank2}')::float8 AS benchmark_debtrank2
) t
-- In the measure of the gap.
CROSS JOIN LATERAL (
    SELECT
        CASE t.objective WHEN 'debtrank2' THEN t.debtrank2 ELSE actual.total_debtrank END AS actual,
        CASE t.objective WHEN 'debtrank2' THEN t.benchmark_debtrank2 ELSE benchmark.total_debtrank END
            AS benchmark
) risk;

CREATE OR REPLACE VIEW riskgap.period_history AS
SELECT
    p.market, p.period, p.state, p.reason, h.assessment_id, h.input_digest,
    h.actual, h.benchmark, h.maximum, h.lower_bound, h.debtrank_bound, h.gap, h.gap_ratio,
    (coalesce(p.judged_by -> 'thresholds', t.status -> 'thresholds') ->> 'warning')::float8 AS warning,
    (coalesce(p.judged_by -> 'thresholds', t.status -> 'thresholds') ->> 'critical')::float8 AS critical,
    h.optimality_gap, h.estimated, h.incomplete, h.excluded_volume_share, h.volume, h.equity,
    h.objective, h.method_version, h.settled,
    h.peak_debtrank, h.benchmark_peak_debtrank, h.peak_gap, h.peak_gap_ratio,
    h.debtrank2, h.benchmark_debtrank2,
    CASE WHEN p.vanished THEN 'vanished' WHEN p.early IS NOT NULL THEN 'future' END AS set_aside
FROM riskgap.period_state p
LEFT JOIN riskgap.assessment_history h ON h.measurement_id = p.measurement_id AND h.is_current
LEFT JOIN riskgap.market_status t ON t.market = p.market;

CREATE OR REPLACE VIEW riskgap.bank_history AS
SELECT
    p.market, p.period, b.bank, b.name, b.equity, b.debtrank, b.benchmark_debtrank,
    (m.quality ->> 'estimated')::boolean AS estimated,
    (m.quality ->> 'incomplete')::boolean AS incomplete,
    CASE WHEN s.id IS NOT NULL THEN coalesce(s.options ->> 'objective', 'debtrank') END AS objective,
    b.debtrank2,
    b.benchmark_debtrank2,
    CASE s.options ->> 'objective'
        WHEN 'debtrank2' THEN b.debtrank2 - b.benchmark_debtrank2
        ELSE b.debtrank - b.benchmark_debtrank
    END AS gap,
    coalesce(l.present_bank, b.bank) AS present_bank
FROM riskgap.period_state p
JOIN riskgap.measurement m ON m.id = p.measurement_id
JOIN riskgap.input i ON i.digest = m.input_digest
JOIN riskgap.network actual ON actual.id = i.network_id
LEFT JOIN riskgap.assessment a ON a.id = p.assessment_id AND a.measurement_id = m.id
LEFT JOIN riskgap.solution s ON s.id = a.solution_id
LEFT JOIN riskgap.network benchmark ON benchmark.id = s.benchmark_id
CROSS JOIN unnest(
    i.banks, m.names, i.equity, actual.debtrank, benchmark.debtrank, actual.debtrank2, benchmark.debtrank2
) AS b (bank, name, equity, debtrank, benchmark_debtrank, debtrank2, benchmark_debtrank2)
LEFT JOIN riskgap.lineage l
    ON (l.market, l.bank) = (p.market, b.bank) AND p.period >= l.used_from AND p.period < l.used_before;

CREATE OR REPLACE VIEW riskgap.crossing_history AS
SELECT
    coalesce(n.market, c.market) AS market,
    c.period, c.assessment_id, c.from_level, c.to_level, c.gap_ratio, c.warning,
    c.critical, c.created_at,
    coalesce(s.options ->> 'objective', 'debtrank') AS objective,
    s.method_version
FROM riskgap.crossing c
LEFT JOIN riskgap.former_name n ON n.name = c.market
JOIN riskgap.assessment a ON a.id = c.assessment_id
JOIN riskgap.solution s ON s.id = a.solution_id;
