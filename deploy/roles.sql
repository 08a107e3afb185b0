-- Least-privilege roles. Run this as an administrator after every `riskgap db upgrade`, and grant
-- the roles to your own logins:  CREATE ROLE etl LOGIN PASSWORD '...' IN ROLE riskgap_etl;

DO $$
DECLARE
    role text;
BEGIN
    FOREACH role IN ARRAY ARRAY['riskgap_etl', 'riskgap_daemon', 'riskgap_reader', 'riskgap_auditor'] LOOP
        IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = role) THEN
            EXECUTE format('CREATE ROLE %I NOLOGIN', role);
        END IF;
        EXECUTE format('GRANT USAGE ON SCHEMA riskgap TO %I', role);
    END LOOP;
END $$;

-- Writes reports, by SQL or with `riskgap ingest`, which compares them with the period before.
GRANT SELECT, INSERT, UPDATE, DELETE ON riskgap.bank_report, riskgap.exposure TO riskgap_etl;
GRANT SELECT ON riskgap.alembic_version, riskgap.report_change, riskgap.decision,
    riskgap.former_name TO riskgap_etl;
GRANT SELECT (market, period, profile, had_loans) ON riskgap.period_state TO riskgap_etl;

-- Reads reports and adds to the record. For warehouses, grant its login riskgap_etl as well.
GRANT SELECT ON ALL TABLES IN SCHEMA riskgap TO riskgap_daemon;
GRANT INSERT ON riskgap.network, riskgap.input, riskgap.measurement, riskgap.solution,
    riskgap.assessment, riskgap.crossing TO riskgap_daemon;
GRANT INSERT, UPDATE, DELETE ON riskgap.report_change, riskgap.period_state, riskgap.market_status,
    riskgap.warehouse_state, riskgap.lease TO riskgap_daemon;

-- Dashboards: the views, and no single exposure.
GRANT SELECT ON riskgap.period_history, riskgap.assessment_history, riskgap.bank_history,
    riskgap.finding_history, riskgap.crossing_history TO riskgap_reader;

-- People who run `status`, `history`, `explain`, `what-if`, `report`, `export` and `verify`.
GRANT SELECT ON ALL TABLES IN SCHEMA riskgap TO riskgap_auditor;
