apiVersion: 1

providers:
  - name: iofs
    folder: iofs
    type: file
    options:
      path: /etc/grafana/iofs
