-- No row of the record is rewritten.
-- conversion.py runs afterwards, and builds each period's record and each market's status.

-- The two parts of a period's record: every figure that is shown, in one document each.
CREATE TABLE riskgap.measurement_record (
    measurement_id bigint PRIMARY KEY REFERENCES riskgap.measurement,
    document jsonb NOT NULL
);
CREATE TABLE riskgap.solution_record (
    solution_id bigint PRIMARY KEY REFERENCES riskgap.solution,
    document jsonb NOT NULL
);
CREATE TRIGGER immutable BEFORE UPDATE OR DELETE OR TRUNCATE ON riskgap.measurement_record
    FOR EACH STATEMENT EXECUTE FUNCTION riskgap.refuse_change();
CREATE TRIGGER immutable BEFORE UPDATE OR DELETE OR TRUNCATE ON riskgap.solution_record
    FOR EACH STATEMENT EXECUTE FUNCTION riskgap.refuse_change();

-- What the detector remembered after this period, so that judging can go on from here.
ALTER TABLE riskgap.verdict ADD COLUMN memory text;

-- Working state: for each step of monitoring, the periods that have changed since it was taken.
CREATE TABLE riskgap.unjudged (
    market text NOT NULL,
    step text NOT NULL,
    first date NOT NULL,
    last date NOT NULL,
    PRIMARY KEY (market, step)
);
CREATE FUNCTION riskgap.note_unjudged() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO riskgap.unjudged AS u
    SELECT coalesce(NEW.market, OLD.market), step, day, day
    FROM unnest(ARRAY['levels', 'gap', 'risk']) step, coalesce(NEW.period, OLD.period) day
    -- A solve leaves the risk as it is. In a backfill, each would have all later periods judged again.
    WHERE step <> 'risk' OR TG_OP <> 'UPDATE'
        OR (NEW.market, NEW.measurement_id, NEW.follows, NEW.vanished, NEW.early, NEW.state = 'rejected')
        IS DISTINCT FROM (OLD.market, OLD.measurement_id, OLD.follows, OLD.vanished, OLD.early, OLD.state = 'rejected')
    ON CONFLICT (market, step) DO UPDATE
    SET first = least(u.first, excluded.first), last = greatest(u.last, excluded.last);
    RETURN NULL;
END $$;
CREATE TRIGGER note_unjudged
    AFTER INSERT OR DELETE OR UPDATE OF market, state, measurement_id, assessment_id, follows, vanished, early
    ON riskgap.period_state FOR EACH ROW EXECUTE FUNCTION riskgap.note_unjudged();

-- So that no step of the daemon reads a whole history.
CREATE INDEX report_change_by_period ON riskgap.report_change (market, period);
CREATE INDEX period_state_by_assessment ON riskgap.period_state (assessment_id);
CREATE INDEX period_state_problems ON riskgap.period_state (market)
    WHERE state IN ('rejected', 'failed') OR findings @> '[{"code": "incomplete"}]';

-- Releases before 0.3.0 stored a gap of zero when a search had found no benchmark in time. Two
-- searches that both found nothing passed for agreeing, though their moves show that there was a gain.
INSERT INTO riskgap.void_solution (solution_id)
SELECT s.id FROM riskgap.solution s
JOIN riskgap.input i ON i.digest = s.input_digest
JOIN riskgap.network actual ON actual.id = i.network_id
JOIN riskgap.network benchmark ON benchmark.id = s.benchmark_id
WHERE s.version IN ('0.1.0', '0.2.0') AND s.least_peak_id IS NULL AND benchmark.digest = actual.digest
    AND (s.proof ->> 'stop_reason' IN ('time_limit', 'work_limit')
        OR s.proof ->> 'stop_reason' = 'converged' AND s.moves <> '[]')
ON CONFLICT DO NOTHING;

-- A period that shows one gets back the gap that it had before, if any, and is solved again.
UPDATE riskgap.period_state p SET
    state = 'measured', failures = 0, outages = 0, retry_at = NULL,
    reason = 'an earlier release found no benchmark in time, and stored a gap of zero; it is void',
    assessment_id = (
        SELECT max(h.assessment_id) FROM riskgap.assessment_history h
        WHERE (h.market, h.period) = (p.market, p.period) AND NOT h.void)
WHERE assessment_id IN (SELECT assessment_id FROM riskgap.assessment_history WHERE void);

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

-- The views get their new columns last. They only name the figures that the records hold.

CREATE OR REPLACE VIEW riskgap.assessment_history AS
SELECT
    coalesce(n.market, m.market) AS market,
    m.period,
    m.id AS measurement_id,
    a.id AS assessment_id,
    coalesce(a.created_at, m.created_at) AS created_at,
    m.input_digest,
    (measured #>> '{actual,debtrank}')::float8 AS actual,
    (solved #>> '{benchmark,debtrank}')::float8 AS benchmark,
    (solved #>> '{maximum,debtrank}')::float8 AS maximum,
    (solved ->> 'lower_bound')::float8 AS lower_bound,
    (solved #>> '{proof,debtrank_bound}')::float8 AS debtrank_bound,
    (solved ->> 'gap')::float8 AS gap,
    (solved ->> 'gap_ratio')::float8 AS gap_ratio,
    (solved #>> '{proof,optimality_gap}')::float8 AS optimality_gap,
    (measured ->> 'estimated')::boolean AS estimated,
    (measured #>> '{quality,incomplete}')::boolean AS incomplete,
    (measured #>> '{quality,excluded_volume_share}')::float8 AS excluded_volume_share,
    (solved ->> 'volume')::float8 AS volume,
    (solved ->> 'equity')::float8 AS equity,
    coalesce(
        p.measurement_id = m.id AND (a.id IS NULL OR p.assessment_id = a.id), false
    ) AS is_current,
    solved ->> 'objective' AS objective,
    s.method_version,
    (solved #>> '{proof,settled}')::boolean AS settled,
    (measured #>> '{actual,peak_debtrank}')::float8 AS peak_debtrank,
    (solved #>> '{benchmark,peak_debtrank}')::float8 AS benchmark_peak_debtrank,
    (solved ->> 'peak_gap')::float8 AS peak_gap,
    (solved ->> 'peak_gap_ratio')::float8 AS peak_gap_ratio,
    (solved #>> '{actual,debtrank2}')::float8 AS debtrank2,
    (solved #>> '{benchmark,debtrank2}')::float8 AS benchmark_debtrank2,
    -- A period that got its input when that was improved already names another period's.
    (SELECT e.id FROM riskgap.assessment e WHERE e.solution_id = s.improves
     ORDER BY e.measurement_id <> m.id, e.id LIMIT 1) AS improved_from,
    s.extended_limit,
    coalesce((solved ->> 'void')::boolean, false) AS void,
    (coalesce(nullif(limited -> 'least_peak', 'null'), limited -> 'benchmark') ->> 'peak_debtrank')::float8
        AS peak_debtrank_within_limits,
    (limited ->> 'peak_gap')::float8 AS peak_gap_within_limits,
    (limited ->> 'peak_gap_ratio')::float8 AS peak_gap_ratio_within_limits,
    (measured #>> '{quality,estimated_volume_share}')::float8 AS estimated_volume_share,
    (measured #>> '{quality,estimate,peak_debtrank,low}')::float8 AS peak_debtrank_low,
    (measured #>> '{quality,estimate,peak_debtrank,high}')::float8 AS peak_debtrank_high,
    solved ->> 'measure' AS measure,
    (solved ->> 'avoidable_share')::float8 AS avoidable_share,
    solved #>> '{proof,search}' AS search,
    (measured #>> '{quality,balance_sheets_from}')::date AS balance_sheets_from,
    -- Gaps are comparable only where this is the same.
    md5((solved ->> 'question') || (measured ->> 'policy') || s.method_version
        || (measured #>> '{quality,links}' IN ('totals_only', 'marked'))) AS comparable_by
FROM riskgap.measurement m
JOIN riskgap.measurement_record r (measurement_id, measured) ON r.measurement_id = m.id
LEFT JOIN riskgap.former_name n ON n.name = m.market
LEFT JOIN riskgap.assessment a ON a.measurement_id = m.id
LEFT JOIN riskgap.solution s ON s.id = a.solution_id
LEFT JOIN riskgap.solution_record t (solution_id, solved) ON t.solution_id = s.id
LEFT JOIN riskgap.solution_within_limits w ON w.solution_id = s.id
LEFT JOIN riskgap.solution_record l (solution_id, limited)
    ON l.solution_id = w.limited_id AND NOT limited -> 'proof' ? 'cut_short'
LEFT JOIN riskgap.period_state p ON (p.market, p.period) = (coalesce(n.market, m.market), m.period);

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
    h.measure, h.avoidable_share, h.search, h.balance_sheets_from, h.comparable_by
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
