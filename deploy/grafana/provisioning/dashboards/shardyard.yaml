apiVersion: 1
providers:
  - name: shardyard
    folder: Shardyard
    type: file
    updateIntervalSeconds: 30
    options:
      path: /etc/grafana/dashboards
