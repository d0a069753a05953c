global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  # One target for each server, however many workers it has.
  - job_name: mrr-scheduler
    static_configs:
      - targets: ["server:9464"]
