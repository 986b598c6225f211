apiVersion: 1
datasources:
  - name: looplog
    uid: looplog
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    user: grafana
    jsonData:
      dbName: furnaces
    secureJsonData:
      password: $INFLUX_READ_PASSWORD
