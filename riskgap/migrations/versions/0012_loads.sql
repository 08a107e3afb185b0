-- No row of the record is rewritten.

-- Every load of reports. To undo one is a load too.
CREATE TABLE riskgap.load (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market text NOT NULL,
    made_by text NOT NULL,
    login text NOT NULL DEFAULT session_user,
    created_at timestamptz NOT NULL DEFAULT now(),
    files jsonb NOT NULL,
    reason text,
    undoes bigint UNIQUE REFERENCES riskgap.load
);

-- What it did to one table of one period.
CREATE TABLE riskgap.load_part (
    load_id bigint NOT NULL REFERENCES riskgap.load,
    period date NOT NULL,
    kind text NOT NULL,
    -- The banks or lenders whose rows it replaced.
    owners text[] NOT NULL,
    rows_written bigint NOT NULL,
    rows_replaced bigint NOT NULL,
    -- Of the rows that it wrote, so that undoing it never overwrites a later change by SQL.
    fingerprint text NOT NULL,
    left_empty boolean NOT NULL,
    replaced_remarks jsonb NOT NULL,
    PRIMARY KEY (load_id, period, kind)
);
CREATE INDEX load_part_by_period ON riskgap.load_part (period);

-- The rows that it replaced. A foreign key would be checked for each of millions.
CREATE TABLE riskgap.replaced_bank_report (load_id bigint NOT NULL, LIKE riskgap.bank_report);
CREATE TABLE riskgap.replaced_exposure (load_id bigint NOT NULL, LIKE riskgap.exposure);
ALTER TABLE riskgap.replaced_bank_report REPLICA IDENTITY FULL;
ALTER TABLE riskgap.replaced_exposure REPLICA IDENTITY FULL;
CREATE INDEX replaced_bank_report_by_load ON riskgap.replaced_bank_report (load_id);
CREATE INDEX replaced_exposure_by_load ON riskgap.replaced_exposure (load_id);

-- The settings that say what a market's reports mean. Its last row has all that were ever given.
CREATE TABLE riskgap.market_policy (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market text NOT NULL,
    settings jsonb NOT NULL,
    made_by text NOT NULL,
    login text NOT NULL DEFAULT session_user,
    created_at timestamptz NOT NULL DEFAULT now()
);

-- The periods that were read under other settings are examined again. It runs as its owner, so
-- that a role that loads reports needs no right on the daemon's state.
CREATE FUNCTION riskgap.note_policy() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF TG_RELID <> 'riskgap.market_policy'::regclass THEN
        RAISE insufficient_privilege USING MESSAGE = 'riskgap.note_policy serves one table only';
    END IF;
    INSERT INTO riskgap.report_change (market, period)
    SELECT market, period FROM riskgap.period_state
    WHERE market = NEW.market AND policy || NEW.settings <> policy
    UNION SELECT market, period FROM riskgap.report_change WHERE market = NEW.market;
    RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION riskgap.note_policy() FROM PUBLIC;
CREATE TRIGGER note_policy AFTER INSERT ON riskgap.market_policy
    FOR EACH ROW EXECUTE FUNCTION riskgap.note_policy();

DO $$
DECLARE
    kept text;
BEGIN
    FOREACH kept IN ARRAY ARRAY[
        'load', 'load_part', 'replaced_bank_report', 'replaced_exposure', 'market_policy'
    ] LOOP
        EXECUTE format(
            'CREATE TRIGGER immutable BEFORE UPDATE OR DELETE OR TRUNCATE ON riskgap.%I '
            'FOR EACH STATEMENT EXECUTE FUNCTION riskgap.refuse_change()', kept);
    END LOOP;
END $$;

-- A market's habit is how long its periods take from their first filing until they are complete.
ALTER TABLE riskgap.period_state
    ADD COLUMN first_seen_at timestamptz NOT NULL DEFAULT now(),
    ADD COLUMN complete_at timestamptz;
UPDATE riskgap.period_state p SET (first_seen_at, complete_at) = (
    SELECT coalesce(min(created_at), now()), min(created_at) FILTER (WHERE quality @> '{"incomplete": false}')
    FROM riskgap.measurement m WHERE (m.market, m.period) = (p.market, p.period)
);

-- `made_by` is the database login, which is all that earlier decisions name.
ALTER TABLE riskgap.decision ADD COLUMN person text;

CREATE OR REPLACE VIEW riskgap.decision_history AS
SELECT
    coalesce(n.market, d.market) AS market, d.period, d.id, d.kind, d.bank, d.successor, d.undoes,
    d.reason, coalesce(d.person, d.made_by) AS made_by, d.created_at,
    EXISTS (SELECT FROM riskgap.decision u WHERE u.undoes = d.id) AS undone,
    d.signal, d.rise, d.made_by AS login
FROM riskgap.decision d
LEFT JOIN riskgap.former_name n ON n.name = d.market;
