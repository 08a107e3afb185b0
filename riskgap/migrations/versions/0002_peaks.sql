-- No stored row is rewritten: the new columns are null in earlier records, whose method is 1.

ALTER TABLE riskgap.measurement ADD COLUMN peak_debtrank double precision;

ALTER TABLE riskgap.solution
    ADD COLUMN method_version integer NOT NULL DEFAULT 1,
    -- The market's figures in each network, the actual one too: its row may predate the peak.
    ADD COLUMN totals jsonb,
    -- Only where the network of least peak is not the benchmark.
    ADD COLUMN least_peak_id bigint REFERENCES riskgap.network,
    ADD CONSTRAINT later_methods_have_totals CHECK (method_version = 1 OR totals IS NOT NULL);

-- The views are replaced, with new columns last, so that grants and users' own views survive.

CREATE OR REPLACE VIEW riskgap.assessment_history AS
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
JOIN riskgap.input i ON i.digest = m.input_digest
JOIN riskgap.network actual ON actual.id = i.network_id
LEFT JOIN riskgap.assessment a ON a.measurement_id = m.id
LEFT JOIN riskgap.solution s ON s.id = a.solution_id
LEFT JOIN riskgap.network benchmark ON benchmark.id = s.benchmark_id
LEFT JOIN riskgap.network maximum ON maximum.id = s.maximum_id
LEFT JOIN riskgap.period_state p ON (p.market, p.period) = (m.market, m.period)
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
    (t.status #>> '{thresholds,warning}')::float8 AS warning,
    (t.status #>> '{thresholds,critical}')::float8 AS critical,
    h.optimality_gap, h.estimated, h.incomplete, h.excluded_volume_share, h.volume, h.equity,
    h.objective, h.method_version, h.settled,
    h.peak_debtrank, h.benchmark_peak_debtrank, h.peak_gap, h.peak_gap_ratio,
    h.debtrank2, h.benchmark_debtrank2
FROM riskgap.period_state p
LEFT JOIN riskgap.assessment_history h ON (h.market, h.period) = (p.market, p.period) AND h.is_current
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
    END AS gap
FROM riskgap.period_state p
JOIN riskgap.measurement m ON m.id = p.measurement_id
JOIN riskgap.input i ON i.digest = m.input_digest
JOIN riskgap.network actual ON actual.id = i.network_id
LEFT JOIN riskgap.assessment a ON a.id = p.assessment_id AND a.measurement_id = m.id
LEFT JOIN riskgap.solution s ON s.id = a.solution_id
LEFT JOIN riskgap.network benchmark ON benchmark.id = s.benchmark_id
CROSS JOIN unnest(
    i.banks, m.names, i.equity, actual.debtrank, benchmark.debtrank, actual.debtrank2, benchmark.debtrank2
) AS b (bank, name, equity, debtrank, benchmark_debtrank, debtrank2, benchmark_debtrank2);

CREATE OR REPLACE VIEW riskgap.crossing_history AS
SELECT
    c.market, c.period, c.assessment_id, c.from_level, c.to_level, c.gap_ratio, c.warning,
    c.critical, c.created_at,
    coalesce(s.options ->> 'objective', 'debtrank') AS objective,
    s.method_version
FROM riskgap.crossing c
JOIN riskgap.assessment a ON a.id = c.assessment_id
JOIN riskgap.solution s ON s.id = a.solution_id;
