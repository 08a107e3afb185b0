-- A queue only says what awaits work, and what has failed. `met_outage` marks a failure for which a
-- cluster was to blame. That work is tried again until the cluster is back.
DROP INDEX riskgap.period_state_unsolved;
DO $$
DECLARE
    queue text;
BEGIN
    FOREACH queue IN ARRAY ARRAY['period_state', 'limited_solve', 'neighbour_check'] LOOP
        EXECUTE format('ALTER TABLE riskgap.%I RENAME COLUMN outages TO met_outage', queue);
        EXECUTE format(
            'ALTER TABLE riskgap.%I DROP COLUMN failures, DROP COLUMN retry_at,
                ALTER COLUMN met_outage DROP DEFAULT,
                ALTER COLUMN met_outage TYPE boolean USING met_outage > 0,
                ALTER COLUMN met_outage SET DEFAULT false',
            queue
        );
    END LOOP;
END $$;
-- Keeps an idle poll's cost independent of the length of the history.
CREATE INDEX period_state_unsolved ON riskgap.period_state (period) WHERE state = 'measured' OR met_outage;

ALTER TABLE riskgap.improvement DROP COLUMN failures;
ALTER TABLE riskgap.remedy_search DROP COLUMN failures;
