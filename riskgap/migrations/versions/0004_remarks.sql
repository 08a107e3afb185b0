-- What was known when reports were read, and the report tables cannot hold: a bad row that was left
-- out, a doubt about an unread column, or that a lender's loans are estimates.
CREATE TABLE riskgap.report_remark (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market text NOT NULL,
    period date NOT NULL,
    kind text NOT NULL,
    -- The bank or lender whose rows it is about.
    owner text NOT NULL,
    code text NOT NULL,
    message text NOT NULL,
    volume double precision,
    CONSTRAINT kind_is_a_report_table CHECK (kind IN ('banks', 'exposures')),
    CONSTRAINT volume_is_finite_and_not_negative CHECK (volume >= 0 AND volume < 1e100)
);
CREATE INDEX remark_by_period ON riskgap.report_remark (market, period);

-- A remark goes when its owner's rows are written, or when all the period's rows are replaced. A
-- mark of estimates outlasts a correction: it goes only with the last of its lender's old rows.
-- The function runs as its owner, so a writer by SQL needs rights on the report tables only.
CREATE FUNCTION riskgap.withdraw_remarks() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    of_kind text := CASE TG_TABLE_NAME WHEN 'exposure' THEN 'exposures' ELSE 'banks' END;
    owner_column text := CASE TG_TABLE_NAME WHEN 'exposure' THEN 'lender' ELSE 'bank' END;
    written text := CASE TG_OP WHEN 'INSERT' THEN 'new_rows' ELSE 'old_rows' END;
    fresh text := CASE TG_OP WHEN 'DELETE' THEN '(SELECT * FROM old_rows WHERE false)' ELSE 'new_rows' END;
    renamed text[];
BEGIN
    IF TG_RELID NOT IN ('riskgap.bank_report'::regclass, 'riskgap.exposure'::regclass) THEN
        RAISE insufficient_privilege USING MESSAGE = 'riskgap.withdraw_remarks serves the report tables only';
    END IF;
    IF TG_OP = 'TRUNCATE' THEN
        DELETE FROM riskgap.report_remark WHERE kind = of_kind;
    END IF;
    IF NOT EXISTS (SELECT FROM riskgap.report_remark WHERE kind = of_kind) THEN
        RETURN NULL;
    END IF;
    IF TG_OP = 'UPDATE' THEN
        -- Rows that move to another market as a whole take their remarks with them.
        SELECT array_agg(DISTINCT market) INTO renamed FROM new_rows;
        IF cardinality(renamed) = 1 AND NOT EXISTS (SELECT FROM old_rows WHERE market = renamed[1]) THEN
            EXECUTE format(
                'UPDATE riskgap.report_remark r SET market = $2
                 WHERE kind = $1 AND (market, period) IN (SELECT market, period FROM old_rows)
                   AND NOT EXISTS (SELECT FROM riskgap.%I t WHERE (t.market, t.period) = (r.market, r.period))',
                TG_TABLE_NAME) USING of_kind, renamed[1];
        END IF;
    END IF;
    EXECUTE format(
        'WITH touched AS MATERIALIZED (
             SELECT DISTINCT market, period, %2$I AS owner FROM %3$s
             WHERE (market, period) IN (SELECT market, period FROM riskgap.report_remark WHERE kind = $1)
         ), untouched AS MATERIALIZED (
             SELECT market, period, owner FROM (
                 SELECT market, period, %2$I AS owner, 1 AS weight FROM riskgap.%1$I
                 WHERE (market, period) IN (SELECT market, period FROM touched)
                 UNION ALL
                 SELECT market, period, %2$I, -1 FROM %4$s fresh
             ) counted GROUP BY market, period, owner HAVING sum(weight) > 0
         )
         DELETE FROM riskgap.report_remark r
         WHERE kind = $1 AND (market, period) IN (SELECT market, period FROM touched) AND CASE
             WHEN code = ''estimated'' THEN (market, period, owner) NOT IN (SELECT * FROM untouched)
                 AND ($2 <> ''UPDATE'' OR (market, period, owner) NOT IN (SELECT DISTINCT market, period, %2$I FROM %4$s fresh))
             ELSE (market, period, owner) IN (SELECT * FROM touched)
                 OR (market, period) NOT IN (SELECT market, period FROM untouched)
         END',
        TG_TABLE_NAME, owner_column, written, fresh) USING of_kind, TG_OP;
    RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION riskgap.withdraw_remarks() FROM PUBLIC;

DO $$
DECLARE
    report text;
    change record;
BEGIN
    FOREACH report IN ARRAY ARRAY['bank_report', 'exposure'] LOOP
        FOR change IN SELECT * FROM (VALUES
            ('withdraw_on_insert', 'INSERT', 'REFERENCING NEW TABLE AS new_rows'),
            ('withdraw_on_update', 'UPDATE', 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows'),
            ('withdraw_on_delete', 'DELETE', 'REFERENCING OLD TABLE AS old_rows'),
            ('withdraw_on_truncate', 'TRUNCATE', '')
        ) AS kinds (name, event, tables) LOOP
            EXECUTE format(
                'CREATE TRIGGER %I AFTER %s ON riskgap.%I %s FOR EACH STATEMENT EXECUTE FUNCTION riskgap.withdraw_remarks()',
                change.name, change.event, report, change.tables);
            EXECUTE format('ALTER TABLE riskgap.%I ENABLE ALWAYS TRIGGER %I', report, change.name);
        END LOOP;
    END LOOP;
END $$;
