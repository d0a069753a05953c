# docker compose up --build
# Then the live page is http://localhost:9464 and Grafana is http://localhost:3000.
# Nothing here has a password, so the ports are published on loopback only.
services:
  server:
    build: .
    image: mrr-scheduler:1.2.0
    environment:
      MRR_SOLVER: native
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:9464:9464"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped

  simulator:
    image: mrr-scheduler:1.2.0
    pull_policy: never  # the server's build makes it
    entrypoint: [mrr-sim]
    command: [run, --server, "server:50051", --rate, "8000", --forever, --pace]
    depends_on:
      server: {condition: service_healthy}
    healthcheck: {disable: true}
    cap_drop: [ALL]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/mrr-scheduler.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on: [prometheus]
    restart: unless-stopped
