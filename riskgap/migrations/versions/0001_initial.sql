-- Reports: anyone's ETL writes these two tables.
--
-- NaN sorts above every number, so an upper limit refuses it along with infinity. Self-loans,
-- repeated pairs, unknown counterparties and equity at or below zero are let in: a market's
-- policy treats and reports them.

CREATE TABLE riskgap.bank_report (
    market text NOT NULL DEFAULT 'default',
    period date NOT NULL,
    bank text NOT NULL,
    equity double precision NOT NULL,
    total_assets double precision,
    credit_risk double precision,
    name text,
    total_liabilities double precision,
    "group" text,
    interbank_assets double precision,
    interbank_liabilities double precision,
    -- A bank has one balance sheet, so none can conflict.
    PRIMARY KEY (market, period, bank),
    CONSTRAINT identifiers_have_1_to_200_characters
        CHECK (length(market) BETWEEN 1 AND 200 AND length(bank) BETWEEN 1 AND 200),
    CONSTRAINT period_is_plausible CHECK (period BETWEEN '1900-01-01' AND '2200-12-31'),
    CONSTRAINT equity_is_finite CHECK (abs(equity) < 1e100),
    -- Credit risk is reported, or else it is total assets over equity.
    CONSTRAINT total_assets_or_credit_risk CHECK (num_nonnulls(total_assets, credit_risk) > 0),
    CONSTRAINT totals_are_finite_and_not_negative CHECK (
        least(total_assets, credit_risk, total_liabilities, interbank_assets, interbank_liabilities) >= 0
        AND greatest(total_assets, credit_risk, total_liabilities, interbank_assets, interbank_liabilities) < 1e100
    )
);

CREATE TABLE riskgap.exposure (
    market text NOT NULL DEFAULT 'default',
    period date NOT NULL,
    lender text NOT NULL,
    borrower text NOT NULL,
    amount double precision NOT NULL,
    layer text,
    CONSTRAINT identifiers_have_1_to_200_characters CHECK (
        length(market) BETWEEN 1 AND 200
        AND length(lender) BETWEEN 1 AND 200
        AND length(borrower) BETWEEN 1 AND 200
    ),
    CONSTRAINT period_is_plausible CHECK (period BETWEEN '1900-01-01' AND '2200-12-31'),
    CONSTRAINT amount_is_finite_and_not_negative CHECK (amount >= 0 AND amount < 1e100)
);
CREATE INDEX exposure_by_period ON riskgap.exposure (market, period);

-- Every write leaves a note here in its own transaction, so the note appears exactly when the
-- write does, however late that commits. The daemon deletes the notes it has dealt with.
CREATE TABLE riskgap.report_change (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market text NOT NULL,
    period date NOT NULL,
    changed_at timestamptz NOT NULL DEFAULT clock_timestamp()
);

-- It runs as its owner, so an ETL role needs rights on the report tables only.
CREATE FUNCTION riskgap.note_change() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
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

DO $$
DECLARE
    report text;
    change record;
BEGIN
    FOREACH report IN ARRAY ARRAY['bank_report', 'exposure'] LOOP
        FOR change IN SELECT * FROM (VALUES
            ('note_insert', 'AFTER INSERT', 'REFERENCING NEW TABLE AS new_rows'),
            ('note_update', 'AFTER UPDATE', 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows'),
            ('note_delete', 'AFTER DELETE', 'REFERENCING OLD TABLE AS old_rows'),
            ('note_truncate', 'BEFORE TRUNCATE', '')
        ) AS kinds (name, event, tables) LOOP
            EXECUTE format(
                'CREATE TRIGGER %I %s ON riskgap.%I %s FOR EACH STATEMENT EXECUTE FUNCTION riskgap.note_change()',
                change.name, change.event, report, change.tables);
            -- Bulk loaders often switch ordinary triggers off with session_replication_role.
            EXECUTE format('ALTER TABLE riskgap.%I ENABLE ALWAYS TRIGGER %I', report, change.name);
        END LOOP;
    END LOOP;
END $$;

-- The record: rows are added, and never changed.

-- Links as parallel arrays, which count banks and layers from 0; then the figures by bank.
CREATE TABLE riskgap.network (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    digest text NOT NULL,
    layer integer[] NOT NULL,
    borrower integer[] NOT NULL,
    lender integer[] NOT NULL,
    amount double precision[] NOT NULL,
    debtrank double precision[] NOT NULL,
    debtrank2 double precision[] NOT NULL,
    direct_impact double precision[] NOT NULL,
    total_debtrank double precision NOT NULL
);

-- A market exactly as it was measured, under the hash of its content.
CREATE TABLE riskgap.input (
    digest text PRIMARY KEY,
    banks text[] NOT NULL,
    equity double precision[] NOT NULL,
    credit_risk double precision[] NOT NULL,
    layers text[] NOT NULL,
    network_id bigint NOT NULL REFERENCES riskgap.network
);

-- One version of a period's reports: the input it gave, and what the rules found.
CREATE TABLE riskgap.measurement (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market text NOT NULL,
    period date NOT NULL,
    input_digest text NOT NULL REFERENCES riskgap.input,
    names text[] NOT NULL,
    policy jsonb NOT NULL,
    quality jsonb NOT NULL,
    version text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX measurement_by_period ON riskgap.measurement (market, period);

-- It belongs to an input, not to a period, so an input that comes back is not solved again.
CREATE TABLE riskgap.solution (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    input_digest text NOT NULL REFERENCES riskgap.input,
    options jsonb NOT NULL,
    proof jsonb NOT NULL,
    moves jsonb NOT NULL,
    analysis json NOT NULL,
    benchmark_id bigint NOT NULL REFERENCES riskgap.network,
    milp_id bigint NOT NULL REFERENCES riskgap.network,
    maximum_id bigint NOT NULL REFERENCES riskgap.network,
    started_from bigint REFERENCES riskgap.solution,
    version text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX solution_by_input ON riskgap.solution (input_digest);

CREATE TABLE riskgap.assessment (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    measurement_id bigint NOT NULL REFERENCES riskgap.measurement,
    solution_id bigint NOT NULL REFERENCES riskgap.solution,
    created_at timestamptz NOT NULL DEFAULT now(),
    -- Nothing is stored twice.
    UNIQUE (measurement_id, solution_id)
);

CREATE TABLE riskgap.crossing (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market text NOT NULL,
    period date NOT NULL,
    assessment_id bigint NOT NULL REFERENCES riskgap.assessment,
    from_level text NOT NULL,
    to_level text NOT NULL,
    gap_ratio double precision NOT NULL,
    warning double precision NOT NULL,
    critical double precision NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    CONSTRAINT level_changes CHECK (from_level <> to_level)
);
CREATE INDEX crossing_by_market ON riskgap.crossing (market);

CREATE FUNCTION riskgap.refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'riskgap.% is a record and cannot be changed; correct the reports instead', TG_TABLE_NAME;
END $$;

DO $$
DECLARE
    kept text;
BEGIN
    FOREACH kept IN ARRAY ARRAY['network', 'input', 'measurement', 'solution', 'assessment', 'crossing'] LOOP
        EXECUTE format(
            'CREATE TRIGGER immutable BEFORE UPDATE OR DELETE OR TRUNCATE ON riskgap.%I '
            'FOR EACH STATEMENT EXECUTE FUNCTION riskgap.refuse_change()', kept);
    END LOOP;
END $$;

-- The daemon's own state.

-- Where each reported period stands. While a correction is being solved, `assessment_id` still
-- names the assessment of the earlier reports.
CREATE TABLE riskgap.period_state (
    market text NOT NULL,
    period date NOT NULL,
    state text NOT NULL,
    reason text,
    findings jsonb NOT NULL,
    policy jsonb NOT NULL,
    profile jsonb,
    compared_with text NOT NULL,
    measurement_id bigint REFERENCES riskgap.measurement,
    assessment_id bigint REFERENCES riskgap.assessment,
    solve_again boolean NOT NULL DEFAULT false,
    failures integer NOT NULL DEFAULT 0,
    retry_at timestamptz,
    PRIMARY KEY (market, period),
    CONSTRAINT state_is_known CHECK (state IN ('rejected', 'measured', 'assessed', 'failed')),
    -- Only a rejected period has no figures, and trouble always has a reason.
    CONSTRAINT rejected_has_no_figures CHECK ((state = 'rejected') = (measurement_id IS NULL)),
    CONSTRAINT trouble_has_a_reason CHECK (state IN ('measured', 'assessed') OR reason IS NOT NULL)
);
-- Keeps an idle poll's cost independent of the length of the history.
CREATE INDEX period_state_unsolved ON riskgap.period_state (period) WHERE state = 'measured';

-- What `status` and /metrics show, rewritten with every change, so that reading it costs little.
CREATE TABLE riskgap.market_status (
    market text PRIMARY KEY,
    revision uuid NOT NULL,
    status jsonb NOT NULL
);

CREATE TABLE riskgap.warehouse_state (
    market text PRIMARY KEY,
    read_at timestamptz,
    error text,
    digests jsonb NOT NULL,
    refused jsonb NOT NULL
);

-- `holder` is a key, so a write that locks it blocks a takeover but not a renewal.
CREATE TABLE riskgap.lease (
    name text PRIMARY KEY,
    holder text NOT NULL UNIQUE,
    expires_at timestamptz NOT NULL
);

-- Views for dashboards and people. docs/database.md describes their columns.

CREATE VIEW riskgap.assessment_history AS
SELECT
    m.market,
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
    actual.total_debtrank - benchmark.total_debtrank AS gap,
    (actual.total_debtrank - benchmark.total_debtrank) / nullif(actual.total_debtrank, 0) AS gap_ratio,
    (s.proof ->> 'optimality_gap')::float8 AS optimality_gap,
    (m.quality ->> 'estimated')::boolean AS estimated,
    (m.quality ->> 'incomplete')::boolean AS incomplete,
    (m.quality ->> 'excluded_volume_share')::float8 AS excluded_volume_share,
    (s.analysis ->> 'volume')::float8 AS volume,
    (s.analysis ->> 'equity')::float8 AS equity,
    coalesce(
        p.measurement_id = m.id AND (a.id IS NULL OR p.assessment_id = a.id), false
    ) AS is_current
FROM riskgap.measurement m
JOIN riskgap.input i ON i.digest = m.input_digest
JOIN riskgap.network actual ON actual.id = i.network_id
LEFT JOIN riskgap.assessment a ON a.measurement_id = m.id
LEFT JOIN riskgap.solution s ON s.id = a.solution_id
LEFT JOIN riskgap.network benchmark ON benchmark.id = s.benchmark_id
LEFT JOIN riskgap.network maximum ON maximum.id = s.maximum_id
LEFT JOIN riskgap.period_state p ON (p.market, p.period) = (m.market, m.period);

CREATE VIEW riskgap.period_history AS
SELECT
    p.market, p.period, p.state, p.reason, h.assessment_id, h.input_digest,
    h.actual, h.benchmark, h.maximum, h.lower_bound, h.debtrank_bound, h.gap, h.gap_ratio,
    (t.status #>> '{thresholds,warning}')::float8 AS warning,
    (t.status #>> '{thresholds,critical}')::float8 AS critical,
    h.optimality_gap, h.estimated, h.incomplete, h.excluded_volume_share, h.volume, h.equity
FROM riskgap.period_state p
LEFT JOIN riskgap.assessment_history h ON (h.market, h.period) = (p.market, p.period) AND h.is_current
LEFT JOIN riskgap.market_status t ON t.market = p.market;

CREATE VIEW riskgap.bank_history AS
SELECT
    p.market, p.period, b.bank, b.name, b.equity, b.debtrank, b.benchmark_debtrank,
    (m.quality ->> 'estimated')::boolean AS estimated,
    (m.quality ->> 'incomplete')::boolean AS incomplete
FROM riskgap.period_state p
JOIN riskgap.measurement m ON m.id = p.measurement_id
JOIN riskgap.input i ON i.digest = m.input_digest
JOIN riskgap.network actual ON actual.id = i.network_id
LEFT JOIN riskgap.assessment a ON a.id = p.assessment_id AND a.measurement_id = m.id
LEFT JOIN riskgap.solution s ON s.id = a.solution_id
LEFT JOIN riskgap.network benchmark ON benchmark.id = s.benchmark_id
CROSS JOIN unnest(i.banks, m.names, i.equity, actual.debtrank, benchmark.debtrank)
    AS b (bank, name, equity, debtrank, benchmark_debtrank);

CREATE VIEW riskgap.finding_history AS
SELECT p.market, p.period, f.code, f.severity, f.message, f.count, f.volume_share
FROM riskgap.period_state p
CROSS JOIN jsonb_to_recordset(p.findings)
    AS f (code text, severity text, message text, count bigint, volume_share float8);

CREATE VIEW riskgap.crossing_history AS
SELECT market, period, assessment_id, from_level, to_level, gap_ratio, warning, critical, created_at
FROM riskgap.crossing;
