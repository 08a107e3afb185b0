-- The Compose stack's logins. psql reads their passwords from its environment.
\set ON_ERROR_STOP on
\getenv daemon_password DAEMON_PASSWORD
\getenv etl_password ETL_PASSWORD
\getenv reader_password READER_PASSWORD

SELECT format('CREATE ROLE %I LOGIN IN ROLE %I', login, role)
FROM (VALUES ('daemon', 'riskgap_daemon'), ('etl', 'riskgap_etl'), ('grafana', 'riskgap_reader'))
    AS logins (login, role)
WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = login) \gexec
-- For the reports that it copies from warehouses.
GRANT riskgap_etl TO daemon;

ALTER ROLE daemon PASSWORD :'daemon_password';
ALTER ROLE etl PASSWORD :'etl_password';
ALTER ROLE grafana PASSWORD :'reader_password';
