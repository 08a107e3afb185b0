apiVersion: 1

providers:
  - name: riskgap
    folder: riskgap
    type: file
    options:
      path: /etc/grafana/dashboards
