#!/bin/sh
# InfluxDB's image runs this once, after it has made the database and the users.
influx -username admin -password "$INFLUXDB_ADMIN_PASSWORD" \
  -execute "ALTER RETENTION POLICY autogen ON iofs DURATION $RETENTION SHARD DURATION 1d"
