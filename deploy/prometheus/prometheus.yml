# Add these parts to /etc/prometheus/prometheus.yml, and list every collector in both jobs.
rule_files:
  - iofs-rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ['localhost:9093']

scrape_configs:
  - job_name: iofs-jobs
    metrics_path: /metrics/jobs
    scrape_interval: 15s
    # For a collector with --tls-cert, add "scheme: https" to both jobs, and for your own authority "tls_config: {ca_file: …}".
    authorization:
      # The site's token, in a file beside this one that only Prometheus can read.
      credentials_file: iofs.token
    static_configs:
      - targets: ['localhost:8471']

  - job_name: iofs-collector
    scrape_interval: 15s
    static_configs:
      - targets: ['localhost:8471']
