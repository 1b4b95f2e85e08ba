apiVersion: 1
datasources:
  - name: InfluxDB
    # The dashboards and alert rules refer to it.
    uid: influxdb
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    jsonData:
      dbName: shardyard
      httpMode: POST
      timeInterval: 10s
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $__file{/secrets/metrics/influx-token}
