-- Least-privilege roles. Run this with psql, as an administrator, after every `riskgap db upgrade`
-- and every restore. Then grant the roles to your own logins:
--     CREATE ROLE etl LOGIN PASSWORD '...' IN ROLE riskgap_etl;

\set ON_ERROR_STOP on

DO $$
DECLARE
    role text;
BEGIN
    FOREACH role IN ARRAY ARRAY[
        'riskgap_etl', 'riskgap_daemon', 'riskgap_operator', 'riskgap_reader', 'riskgap_auditor'
    ] LOOP
        IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = role) THEN
            EXECUTE format('CREATE ROLE %I NOLOGIN', role);
        END IF;
    END LOOP;
END $$;

DO $$
DECLARE
    administrator name := current_user;
    owner name := (SELECT pg_get_userbyid(nspowner) FROM pg_namespace WHERE nspname = 'riskgap');
    borrowed boolean := false;
BEGIN
    IF owner IS NULL THEN
        RAISE 'this database has no schema riskgap' USING HINT = 'Run `riskgap db upgrade` first.';
    END IF;
    -- Only the owner may grant. On managed PostgreSQL an administrator is no superuser, and
    -- borrows the owner's role for this one transaction.
    IF NOT pg_has_role(owner, 'USAGE') THEN
        BEGIN
            EXECUTE format('GRANT %I TO %I', owner, administrator);
        EXCEPTION WHEN insufficient_privilege THEN
            RAISE '% may not act for %, who owns the schema riskgap', administrator, owner
                USING HINT = 'The roles exist now. Run this file again as the owner, to grant their rights.';
        END;
        borrowed := true;
        PERFORM set_config('role', owner, true);
    END IF;

    GRANT USAGE ON SCHEMA riskgap
        TO riskgap_etl, riskgap_daemon, riskgap_operator, riskgap_reader, riskgap_auditor;
    -- A restore without privileges opens functions to everyone.
    REVOKE ALL ON FUNCTION riskgap.note_change(), riskgap.withdraw_remarks(), riskgap.note_policy(),
        riskgap.note_reach(), riskgap.renew_calendar() FROM PUBLIC;

    -- Writes reports, by SQL or with `riskgap ingest`, which compares them with the period before.
    GRANT SELECT, INSERT, UPDATE, DELETE, TRUNCATE ON riskgap.bank_report, riskgap.exposure,
        riskgap.deal TO riskgap_etl;
    GRANT SELECT ON riskgap.alembic_version, riskgap.report_change, riskgap.decision,
        riskgap.former_name, riskgap.reaching_change, riskgap.deal_calendar TO riskgap_etl;
    GRANT SELECT, INSERT, DELETE ON riskgap.report_remark TO riskgap_etl;
    GRANT SELECT (market, period, profile, had_loans, had_sheets) ON riskgap.period_state TO riskgap_etl;
    -- Its loads go on record. It cannot choose the login or the time that they name.
    GRANT SELECT ON riskgap.load, riskgap.market_policy TO riskgap_etl;
    GRANT INSERT (market, made_by, files, reason, undoes) ON riskgap.load TO riskgap_etl;
    GRANT SELECT, INSERT ON riskgap.load_part, riskgap.replaced_bank_report, riskgap.replaced_exposure,
        riskgap.replaced_deal TO riskgap_etl;
    GRANT INSERT (market, settings, made_by) ON riskgap.market_policy TO riskgap_etl, riskgap_daemon;

    -- The auditor runs the commands that only read. pg_dump reads the sequences too.
    GRANT SELECT ON ALL TABLES IN SCHEMA riskgap TO riskgap_daemon, riskgap_operator, riskgap_auditor;
    GRANT SELECT ON ALL SEQUENCES IN SCHEMA riskgap TO riskgap_daemon, riskgap_operator, riskgap_auditor;

    -- The daemon adds to the record. For warehouses, grant its login riskgap_etl as well.
    GRANT INSERT ON riskgap.network, riskgap.input, riskgap.measurement, riskgap.solution,
        riskgap.assessment, riskgap.crossing, riskgap.scenario_run,
        riskgap.measurement_record, riskgap.solution_record,
        riskgap.episode_event, riskgap.episode_cause, riskgap.solution_within_limits
        TO riskgap_daemon;
    GRANT INSERT, UPDATE, DELETE ON riskgap.report_change, riskgap.period_state,
        riskgap.market_status, riskgap.warehouse_state, riskgap.verdict, riskgap.episode,
        riskgap.unjudged, riskgap.reaching_change, riskgap.deal_calendar TO riskgap_daemon, riskgap_operator;
    GRANT INSERT, UPDATE, DELETE ON riskgap.lease, riskgap.scheduled_job, riskgap.limited_solve,
        riskgap.neighbour_check, riskgap.improvement, riskgap.improvement_request,
        riskgap.remedy_search TO riskgap_daemon;

    -- The operator makes decisions, and can change no reported figure.
    GRANT INSERT ON riskgap.decision, riskgap.crossing, riskgap.episode_event TO riskgap_operator;
    GRANT INSERT, UPDATE, DELETE ON riskgap.former_name TO riskgap_operator;
    GRANT UPDATE (market) ON riskgap.bank_report, riskgap.exposure, riskgap.deal TO riskgap_operator;

    -- Dashboards: the views, and no single exposure.
    GRANT SELECT ON riskgap.period_history, riskgap.assessment_history, riskgap.bank_history,
        riskgap.finding_history, riskgap.crossing_history, riskgap.decision_history,
        riskgap.scenario_history, riskgap.divergence_history, riskgap.episode_history
        TO riskgap_reader;

    IF borrowed THEN
        PERFORM set_config('role', administrator, true);
        EXECUTE format('REVOKE %I FROM %I', owner, administrator);
    END IF;
END $$;
