apiVersion: 1
providers:
  - name: mrr-scheduler
    type: file
    options:
      path: /etc/grafana/dashboards
