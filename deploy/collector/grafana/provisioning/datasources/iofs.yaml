apiVersion: 1

datasources:
  - name: iofs
    uid: iofs
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    user: grafana
    isDefault: true
    jsonData:
      dbName: iofs
      httpMode: GET
      # Rates are sums divided by this step, so keep it a multiple of the agents' interval.
      timeInterval: 10s
    secureJsonData:
      # Without braces, a dollar sign in the password is not expanded again.
      password: $INFLUXDB_READ_PASSWORD
