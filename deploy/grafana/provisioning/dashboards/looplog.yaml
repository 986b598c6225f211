apiVersion: 1
providers:
  - name: looplog
    type: file
    options:
      path: /etc/grafana/dashboards
