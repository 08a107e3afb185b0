route:
  receiver: supervisors
  group_by: [alertname, market]
  group_wait: 30s
  group_interval: 5m
  # The figures change quarterly; a daily reminder is enough.
  repeat_interval: 24h

inhibit_rules:
  - source_matchers: [alertname="RiskgapGapRatioCritical"]
    target_matchers: [alertname="RiskgapGapRatioWarning"]
    equal: [market]

receivers:
  - name: supervisors
    # Replace this with your own webhook, mail server or pager. Alerts name banks.
    webhook_configs:
      - url: http://127.0.0.1:5001/
        send_resolved: true
