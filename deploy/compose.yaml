# Copy env.example to .env and fill it in, then:  docker compose up -d --build
# Every port is published on loopback only.
name: riskgap

x-riskgap: &riskgap
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_DB: riskgap
      POSTGRES_USER: owner
      POSTGRES_PASSWORD: ${OWNER_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=owner, --dbname=riskgap]
      interval: 5s
      retries: 20
    ports: ["127.0.0.1:5432:5432"]
    volumes: ["postgres:/var/lib/postgresql/data"]

  migrate:
    <<: *riskgap
    command: [db, upgrade]
    environment:
      RISKGAP_DATABASE_URL: postgresql://owner@postgres/riskgap
      PGPASSWORD: ${OWNER_PASSWORD:?set it in .env}
    depends_on:
      postgres: {condition: service_healthy}

  roles:
    image: postgres:16
    command: [psql, -v, ON_ERROR_STOP=1, -f, /sql/roles.sql, -f, /sql/logins.sql, "postgresql://owner@postgres/riskgap"]
    environment:
      PGPASSWORD: ${OWNER_PASSWORD:?set it in .env}
      DAEMON_PASSWORD: ${DAEMON_PASSWORD:?set it in .env}
      ETL_PASSWORD: ${ETL_PASSWORD:?set it in .env}
      READER_PASSWORD: ${READER_PASSWORD:?set it in .env}
    volumes:
      - ./roles.sql:/sql/roles.sql:ro
      - ./logins.sql:/sql/logins.sql:ro
    depends_on:
      migrate: {condition: service_completed_successfully}

  riskgap:
    <<: *riskgap
    restart: unless-stopped
    environment:
      RISKGAP_CONFIG: /etc/riskgap.toml
      RISKGAP_DATABASE_URL: host=postgres dbname=riskgap user=daemon password='${DAEMON_PASSWORD:?set it in .env}'
      RISKGAP_TOKEN: ${RISKGAP_TOKEN:?set it in .env}
    ports: ["127.0.0.1:19808:19808"]
    volumes:
      - ./riskgap.example.toml:/etc/riskgap.toml:ro
      - riskgap:/var/lib/riskgap
    depends_on:
      roles: {condition: service_completed_successfully}

  prometheus:
    image: prom/prometheus:v2.55.1
    restart: unless-stopped
    # Some releases of Compose would make the file readable by root alone.
    user: "65534:65534"
    secrets:
      - {source: riskgap_token, uid: "65534", gid: "65534", mode: 0400}
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/rules.yml:/etc/prometheus/rules.yml:ro
      - prometheus:/prometheus

  alertmanager:
    image: prom/alertmanager:v0.27.0
    restart: unless-stopped
    volumes:
      - ./prometheus/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager

  grafana:
    image: grafana/grafana:12.4.15
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      # Nothing leaves the machine: the dashboards name banks.
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_AUTO_UPDATE: "false"
      GF_SECURITY_DISABLE_GRAVATAR: "true"
      GF_SNAPSHOTS_EXTERNAL_ENABLED: "false"
      READER_PASSWORD: ${READER_PASSWORD:?set it in .env}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

secrets:
  riskgap_token:
    environment: RISKGAP_TOKEN

volumes:
  postgres: {}
  riskgap: {}
  prometheus: {}
  alertmanager: {}
  grafana: {}
