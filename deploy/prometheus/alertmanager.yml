# People get every alert that no route below takes, so a new one cannot go unseen.
route:
  receiver: supervisors
  group_by: [alertname, market]
  group_wait: 30s
  group_interval: 5m
  # The figures change quarterly; a daily reminder is enough.
  repeat_interval: 24h
  routes:
    # An episode's cause is worked out after it opens. Wait, so that the first message names it.
    - matchers: ['alertname=~"Riskgap(Diverging|RiskElevated)"']
      group_wait: 3m
    # A fixed threshold often holds in a market where nothing has happened.
    - matchers:
        - alertname=~"RiskgapGapRatio(Warning|Jumped|Rising)"
      receiver: quiet
    # It tries the receiver once a day. For a service that watches for its absence, name that
    # service's receiver here, and a shorter interval.
    - matchers: [alertname="RiskgapHeartbeat"]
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
  # It notifies no one. Its alerts show in Grafana, in `riskgap status` and on the page.
  - name: quiet
