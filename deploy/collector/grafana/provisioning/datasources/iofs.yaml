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
      # The shortest step in panels of your own. Those of iofs have a "Shortest step" menu, which says how to choose.
      timeInterval: 20s
    secureJsonData:
      # Without braces, a dollar sign in the password is not expanded again.
      password: $INFLUXDB_READ_PASSWORD
