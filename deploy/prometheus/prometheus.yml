global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  # RiskgapDown looks for this job name.
  - job_name: riskgap
    authorization:
      credentials_file: /run/secrets/riskgap_token
    static_configs:
      - targets: ["riskgap:19808"]
  # RiskgapNotificationsFailing looks for this one.
  - job_name: alertmanager
    static_configs:
      - targets: ["alertmanager:9093"]
