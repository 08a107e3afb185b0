site_name: riskgap
site_dir: build/manual
use_directory_urls: false  # so that the built pages also open from disk
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another host
nav:
  - index.md
  - tutorial.md
  - How-to guides:
      - how-to/load-a-quarter.md
      - how-to/follow-deals.md
      - how-to/load-large-exposures.md
      - how-to/connect-a-warehouse.md
      - how-to/choose-thresholds.md
      - how-to/answer-an-alert.md
      - how-to/weigh-a-plan-against-capital.md
      - how-to/record-a-decision.md
      - how-to/deploy.md
      - how-to/back-up.md
      - how-to/upgrade.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/settings.md
      - reference/input-files.md
      - reference/data-quality.md
      - reference/alerts.md
      - reference/stress-tests.md
      - reference/outputs.md
      - reference/python.md
      - reference/http.md
      - reference/metrics.md
      - reference/database.md
  - Explanation:
      - explanation/method.md
      - explanation/search.md
      - explanation/episodes.md
      - explanation/daemon.md
      - explanation/results.md
      - explanation/architecture.md
