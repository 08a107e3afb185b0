-- No row of the record is rewritten.

-- Only where a neighbouring period has mended this one: the solution whose benchmark was fitted.
ALTER TABLE riskgap.solution ADD COLUMN fitted_from bigint REFERENCES riskgap.solution;

-- What the thresholds judged. Null in earlier crossings, for which that was the gap ratio.
ALTER TABLE riskgap.crossing ADD COLUMN avoidable_share double precision;

-- Which rule gave the market's verdicts. A daemon judges them anew when it starts.
ALTER TABLE riskgap.market_status ADD COLUMN detector_version integer NOT NULL DEFAULT 1;

-- Every search now has a result, so none is repeated with more time. Those that had none start anew.
UPDATE riskgap.period_state SET state = 'measured', reason = NULL, failures = 0, retry_at = NULL
WHERE empty_searches > 0 AND state = 'failed';
ALTER TABLE riskgap.period_state DROP COLUMN empty_searches;
ALTER TABLE riskgap.limited_solve DROP COLUMN empty_searches;

-- Working state: the periods that are to be checked against their neighbours' benchmarks.
CREATE TABLE riskgap.neighbour_check (
    LIKE riskgap.limited_solve INCLUDING DEFAULTS INCLUDING CONSTRAINTS,
    PRIMARY KEY (market, period),
    FOREIGN KEY (market, period) REFERENCES riskgap.period_state ON UPDATE CASCADE ON DELETE CASCADE
);

-- The views get their new columns last. A search that was cut short has no gap in any of them.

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
    t.peak - bound.peak AS peak_gap,
    (t.peak - bound.peak) / nullif(t.peak, 0) AS peak_gap_ratio,
    t.debtrank2,
    t.benchmark_debtrank2,
    -- A period that got its input when that was improved already names another period's.
    (SELECT e.id FROM riskgap.assessment e WHERE e.solution_id = s.improves
     ORDER BY e.measurement_id <> m.id, e.id LIMIT 1) AS improved_from,
    s.extended_limit,
    EXISTS (SELECT FROM riskgap.void_solution v WHERE v.solution_id = s.id) AS void,
    t.peak_within_limits AS peak_debtrank_within_limits,
    t.peak - bound.peak_within_limits AS peak_gap_within_limits,
    (t.peak - bound.peak_within_limits) / nullif(t.peak, 0) AS peak_gap_ratio_within_limits,
    (m.quality ->> 'estimated_volume_share')::float8 AS estimated_volume_share,
    (m.quality #>> '{estimate,peak_debtrank,low}')::float8 AS peak_debtrank_low,
    (m.quality #>> '{estimate,peak_debtrank,high}')::float8 AS peak_debtrank_high,
    CASE WHEN t.lowers_peak THEN 'peak_debtrank' ELSE t.objective END AS measure,
    CASE WHEN t.lowers_peak THEN (t.peak - bound.peak) / nullif(t.peak, 0)
        ELSE (risk.actual - risk.benchmark) / nullif(risk.actual, 0) END AS avoidable_share
FROM riskgap.measurement m
LEFT JOIN riskgap.former_name n ON n.name = m.market
JOIN riskgap.input i ON i.digest = m.input_digest
JOIN riskgap.network actual ON actual.id = i.network_id
LEFT JOIN riskgap.assessment a ON a.measurement_id = m.id
LEFT JOIN riskgap.solution s ON s.id = a.solution_id
LEFT JOIN riskgap.solution_within_limits w ON w.solution_id = s.id
LEFT JOIN riskgap.solution limited ON limited.id = w.limited_id AND NOT limited.proof ? 'cut_short'
LEFT JOIN riskgap.network benchmark ON benchmark.id = s.benchmark_id
LEFT JOIN riskgap.network maximum ON maximum.id = s.maximum_id
LEFT JOIN riskgap.period_state p ON (p.market, p.period) = (coalesce(n.market, m.market), m.period)
CROSS JOIN LATERAL (
    SELECT
        CASE WHEN s.id IS NOT NULL THEN coalesce(s.options ->> 'objective', 'debtrank') END
            AS objective,
        s.options @> '{"method": "refined", "objective": "debtrank"}' AND s.method_version > 1
            AS lowers_peak,
        NOT s.proof ? 'cut_short' AS has_gap,
        (s.totals #>> '{actual,peak_debtrank}')::float8 AS peak,
        (s.totals #>> '{benchmark,peak_debtrank}')::float8 AS benchmark_peak,
        (coalesce(s.totals -> 'least_peak', s.totals -> 'benchmark') ->> 'peak_debtrank')::float8
            AS least_peak,
        (coalesce(limited.totals -> 'least_peak', limited.totals -> 'benchmark') ->> 'peak_debtrank')::float8
            AS peak_within_limits,
        (s.totals #>> '{actual,debtrank2}')::float8 AS debtrank2,
        (s.totals #>> '{benchmark,debtrank2}')::float8 AS benchmark_debtrank2
) t
-- least() passes over a null, which would make a gap that is unknown zero.
CROSS JOIN LATERAL (
    SELECT
        CASE WHEN t.has_gap THEN least(t.peak, t.least_peak) END AS peak,
        CASE WHEN limited.id IS NOT NULL THEN least(t.peak, t.peak_within_limits) END AS peak_within_limits
) bound
-- In the measure of the objective.
CROSS JOIN LATERAL (
    SELECT
        CASE t.objective WHEN 'debtrank2' THEN t.debtrank2 ELSE actual.total_debtrank END AS actual,
        CASE WHEN NOT t.has_gap THEN NULL WHEN t.objective = 'debtrank2' THEN t.benchmark_debtrank2
            ELSE benchmark.total_debtrank END AS benchmark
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
    CASE WHEN p.vanished THEN 'vanished' WHEN p.early IS NOT NULL THEN 'future' END AS set_aside,
    h.improved_from, h.extended_limit,
    -- Gaps are comparable only where this is the same.
    p.judged_by ->> 'yardstick' AS benchmark_settings,
    h.peak_debtrank_within_limits, h.peak_gap_within_limits, h.peak_gap_ratio_within_limits,
    h.estimated_volume_share, h.peak_debtrank_low, h.peak_debtrank_high,
    (p.breaches ->> 'count')::integer AS limit_breaches,
    h.measure, h.avoidable_share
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
LEFT JOIN riskgap.network benchmark ON benchmark.id = s.benchmark_id AND NOT s.proof ? 'cut_short'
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
    s.method_version,
    c.cause,
    CASE WHEN c.avoidable_share IS NOT NULL AND s.options @> '{"method": "refined", "objective": "debtrank"}'
        THEN 'peak_debtrank' ELSE coalesce(s.options ->> 'objective', 'debtrank') END AS measure,
    coalesce(c.avoidable_share, c.gap_ratio) AS avoidable_share,
    c.id
FROM riskgap.crossing c
LEFT JOIN riskgap.former_name n ON n.name = c.market
JOIN riskgap.assessment a ON a.id = c.assessment_id
JOIN riskgap.solution s ON s.id = a.solution_id;

-- Stored thresholds lose those of the two alerts that are gone.

CREATE FUNCTION riskgap.without_old_thresholds(document jsonb) RETURNS jsonb LANGUAGE sql
RETURN document #- '{thresholds,peak_excess}' #- '{thresholds,bank_excess_ratio}'
    #- '{thresholds,bank_excess_debtrank}';
UPDATE riskgap.period_state SET judged_by = riskgap.without_old_thresholds(judged_by);
UPDATE riskgap.market_status
SET status = riskgap.without_old_thresholds(status), settings = riskgap.without_old_thresholds(settings);
DROP FUNCTION riskgap.without_old_thresholds;

-- Each status gains the new figures, so that it is served and verifies before any daemon has run.

UPDATE riskgap.market_status SET status = jsonb_set(status, '{crossings}', (
    SELECT jsonb_agg(one || jsonb_build_object(
        'avoidable_share', one -> 'gap_ratio', 'measure', coalesce(one ->> 'objective', 'debtrank')
    ) ORDER BY place)
    FROM jsonb_array_elements(status -> 'crossings') WITH ORDINALITY AS listed (one, place)
)) WHERE status -> 'crossings' <> '[]';

UPDATE riskgap.market_status t SET status = status || jsonb_build_object(
    'measure', h.measure,
    'avoidable_share', h.avoidable_share,
    'level', CASE
        WHEN h.avoidable_share > (status #>> '{thresholds,critical}')::float8 THEN 'critical'
        WHEN h.avoidable_share > (status #>> '{thresholds,warning}')::float8 THEN 'warning'
        WHEN h.avoidable_share IS NOT NULL THEN 'ok'
    END,
    'debtrank2_check', (s.analysis #> '{cross_check,debtrank2}')::jsonb,
    'within_limits', nullif(status -> 'within_limits', 'null') || jsonb_build_object(
        'debtrank2', coalesce(limited.totals -> 'least_peak', limited.totals -> 'benchmark') -> 'debtrank2'
    )
)
FROM riskgap.assessment_history h
JOIN riskgap.assessment a ON a.id = h.assessment_id
JOIN riskgap.solution s ON s.id = a.solution_id
LEFT JOIN riskgap.solution_within_limits w ON w.solution_id = s.id
LEFT JOIN riskgap.solution limited ON limited.id = w.limited_id
WHERE h.assessment_id = (t.status ->> 'assessment_id')::bigint;
