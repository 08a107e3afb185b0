-- A standing scenario, run on one version of a period's reports. It is part of the record.
CREATE TABLE riskgap.scenario_run (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    measurement_id bigint NOT NULL REFERENCES riskgap.measurement,
    name text NOT NULL,
    scenario jsonb NOT NULL,
    outcome jsonb,
    error text,
    created_at timestamptz NOT NULL DEFAULT now(),
    CONSTRAINT outcome_or_error CHECK (num_nonnulls(outcome, error) = 1)
);
CREATE INDEX scenario_run_by_measurement ON riskgap.scenario_run (measurement_id);
CREATE TRIGGER immutable BEFORE UPDATE OR DELETE OR TRUNCATE ON riskgap.scenario_run
    FOR EACH STATEMENT EXECUTE FUNCTION riskgap.refuse_change();

-- The scenarios that the config had when the period was last examined, by name.
ALTER TABLE riskgap.period_state ADD COLUMN scenarios jsonb NOT NULL DEFAULT '{}';

CREATE VIEW riskgap.scenario_history AS
SELECT
    p.market, p.period, r.name AS scenario, r.scenario AS definition,
    (r.outcome ->> 'failures')::bigint AS failures,
    CASE WHEN r.error IS NULL THEN ARRAY(SELECT jsonb_array_elements_text(r.outcome -> 'failed_banks')) END
        AS failed_banks,
    (r.outcome ->> 'total_loss')::float8 AS total_loss,
    (r.outcome ->> 'share_of_equity_lost')::float8 AS share_of_equity_lost,
    r.error, m.input_digest,
    (m.quality ->> 'estimated')::boolean AS estimated,
    (m.quality ->> 'incomplete')::boolean AS incomplete
FROM riskgap.period_state p
JOIN riskgap.measurement m ON m.id = p.measurement_id
JOIN riskgap.scenario_run r ON r.measurement_id = m.id AND r.scenario = p.scenarios -> r.name;
