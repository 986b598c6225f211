# InfluxDB and Grafana for looplog, with the dashboard installed.
#
# NOT RUN: this file has never been started, and the dashboard has never been opened in Grafana.
# Only the dashboard's queries are tested, against this version of InfluxDB.
#
# Put the four passwords in a file named .env beside this one, and run `docker compose up -d`.
# Grafana is then at http://127.0.0.1:3000 (user admin), and looplog.toml needs:
#
#   [[influx]]
#   url = "http://127.0.0.1:8086"
#   bucket = "furnaces"
#   token = "looplog:${INFLUX_WRITE_PASSWORD}"
#
# To let other PCs in, set LISTEN to this machine's address.
services:
  influxdb:
    image: influxdb:1.8.10
    restart: unless-stopped
    ports: ["${LISTEN:-127.0.0.1}:8086:8086"]
    volumes: ["influxdb:/var/lib/influxdb"]
    environment:
      INFLUXDB_DB: furnaces
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?}
      INFLUXDB_WRITE_USER: looplog
      INFLUXDB_WRITE_USER_PASSWORD: ${INFLUX_WRITE_PASSWORD:?}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUX_READ_PASSWORD:?}

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    depends_on: [influxdb]
    ports: ["${LISTEN:-127.0.0.1}:3000:3000"]
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/looplog.json:/etc/grafana/dashboards/looplog.json:ro
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/looplog.json
      INFLUX_READ_PASSWORD: ${INFLUX_READ_PASSWORD:?}

volumes:
  influxdb:
  grafana:
