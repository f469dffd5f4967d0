# The collector, InfluxDB 1.x and Grafana. See .env.example, and docs/collector.md.
name: iofs

services:
  collector:
    build:
      context: ../..
      dockerfile: deploy/collector/Dockerfile
    # For TLS, mount the files, and add --tls-cert and --tls-key.
    command: ['--keep-jobs']
    environment:
      IOFS_TOKEN: ${IOFS_TOKEN:?set it in .env}
      IOFS_INFLUXDB_ADDRESS: http://influxdb:8086
      IOFS_INFLUXDB_DATABASE: iofs
      IOFS_INFLUXDB_USERNAME: collector
      IOFS_INFLUXDB_PASSWORD: ${INFLUXDB_WRITE_PASSWORD:?set it in .env}
    ports:
      - '${COLLECTOR_ADDRESS:-127.0.0.1:8471}:8471'
    volumes:
      - collector:/data
    ulimits:
      nofile: 32768
    read_only: true
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    stop_grace_period: 45s
    restart: unless-stopped
    depends_on: [influxdb]

  influxdb:
    image: influxdb:1.8
    environment:
      INFLUXDB_DB: iofs
      RETENTION: ${RETENTION:-30d}
      INFLUXDB_HTTP_AUTH_ENABLED: 'true'
      INFLUXDB_HTTP_LOG_ENABLED: 'false'
      INFLUXDB_REPORTING_DISABLED: 'true'
      # Each job adds series. This index keeps them on disk, and the default limits would refuse new jobs.
      INFLUXDB_DATA_INDEX_VERSION: tsi1
      INFLUXDB_DATA_MAX_SERIES_PER_DATABASE: '0'
      INFLUXDB_DATA_MAX_VALUES_PER_TAG: '0'
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?set it in .env}
      INFLUXDB_WRITE_USER: collector
      INFLUXDB_WRITE_USER_PASSWORD: ${INFLUXDB_WRITE_PASSWORD:?set it in .env}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUXDB_READ_PASSWORD:?set it in .env}
    volumes:
      - influxdb:/var/lib/influxdb
      - ./influxdb-retention.sh:/docker-entrypoint-initdb.d/retention.sh:ro
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.0.2
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: 'false'
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/iofs/cluster.json
      INFLUXDB_READ_PASSWORD: ${INFLUXDB_READ_PASSWORD:?set it in .env}
    ports:
      - '${GRAFANA_ADDRESS:-127.0.0.1:3000}:3000'
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/iofs:ro
    restart: unless-stopped
    depends_on: [influxdb]

volumes:
  collector:
  influxdb:
  grafana:
