# `make stack` writes the secrets to .env and brings this up. docs/stack.md is the manual.
# Every port is published on 127.0.0.1, because Docker goes around the host's firewall.

x-confined: &confined
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-logging: &logging
  driver: json-file
  options: {max-size: 10m, max-file: "3"}

x-ours: &ours
  <<: *confined
  build: .
  init: true
  logging: *logging

x-checks: &checks
  interval: 5s
  timeout: 10s
  retries: 6
  start_period: 3m

x-as-twin: &as-twin
  TWIN_BROKER: mqtt://twin@mosquitto:1883
  TWIN_MQTT_PASSWORD: ${TWIN_MQTT_PASSWORD:?run make stack}
  TWIN_INFLUX: http://influxdb:8086
  TWIN_INFLUX_TOKEN: ${TWIN_INFLUX_TOKEN:?run make stack}

x-controller: &controller
  <<: *ours
  restart: unless-stopped
  environment:
    TWIN_BROKER: mqtt://controller@mosquitto:1883
    TWIN_MQTT_PASSWORD: ${CONTROLLER_MQTT_PASSWORD:?run make stack}
    TWIN_PLANT_ID: plant
  depends_on:
    mosquitto: {condition: service_healthy}
  healthcheck:
    <<: *checks
    # An established connection (01) to port 1883 (075B).
    test: [CMD, grep, -q, ":075B 01 ", /proc/net/tcp, /proc/net/tcp6]

services:
  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    working_dir: /mosquitto/data
    # Mosquitto wants to own these two files, and a mounted one belongs to whoever checked it out.
    command:
      - sh
      - -ec
      - |
        umask 077
        cat ../config/mosquitto.acl > rights
        printf 'twin:%s\ncontroller:%s\n' "$$TWIN_MQTT_PASSWORD" "$$CONTROLLER_MQTT_PASSWORD" > passwords
        mosquitto_passwd -U passwords
        exec mosquitto -c ../config/mosquitto.conf
    environment:
      TWIN_MQTT_PASSWORD: ${TWIN_MQTT_PASSWORD:?run make stack}
      CONTROLLER_MQTT_PASSWORD: ${CONTROLLER_MQTT_PASSWORD:?run make stack}
    ports: ["127.0.0.1:${MQTT_PORT:-1883}:1883"]
    volumes:
      - ./config/stack/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ./config/stack/mosquitto.acl:/mosquitto/config/mosquitto.acl:ro
      - mosquitto-data:/mosquitto/data
    healthcheck:
      <<: *checks
      test: [CMD-SHELL, 'mosquitto_sub -h 127.0.0.1 -p 1883 -u twin -P "$$TWIN_MQTT_PASSWORD" -t health -E']
    restart: unless-stopped
    logging: *logging

  influxdb:
    image: influxdb:2.9.1
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?run make stack}
      DOCKER_INFLUXDB_INIT_ORG: twin
      DOCKER_INFLUXDB_INIT_BUCKET: twin
      DOCKER_INFLUXDB_INIT_RETENTION: ${INFLUX_RETENTION:-30d}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${TWIN_INFLUX_TOKEN:?run make stack}
      INFLUXD_REPORTING_DISABLED: "true"
    ports: ["127.0.0.1:${INFLUX_PORT:-8086}:8086"]
    volumes:
      - influxdb-data:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
    healthcheck:
      <<: *checks
      test: [CMD, curl, -fsS, "http://127.0.0.1:8086/health"]
    restart: unless-stopped
    logging: *logging

  # Runs once at each start, so the dashboards always fit the image's tags.
  dashboards:
    <<: *ours
    command: [grafana, export, plant, --out, /provisioning, --influx, "http://influxdb:8086"]
    volumes:
      - grafana-provisioning:/provisioning

  grafana:
    <<: *confined
    image: grafana/grafana:12.4.11
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${TWIN_GRAFANA_PASSWORD:?run make stack}
      GF_PATHS_PROVISIONING: /provisioning
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /provisioning/dashboards/twin-plant/twin-plant-overview.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      TWIN_INFLUX_TOKEN: ${TWIN_INFLUX_TOKEN:?run make stack}
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    volumes:
      - grafana-data:/var/lib/grafana
      - grafana-provisioning:/provisioning:ro
    depends_on:
      dashboards: {condition: service_completed_successfully}
      influxdb: {condition: service_healthy}
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
    restart: unless-stopped
    logging: *logging

  twin:
    <<: *ours
    command:
      - serve
      - --start=plant
      - --speed=${SPEED:-10}
      - --cap=2000
      - --no-browser
      - --controller=scour=${SCOUR_CONTROLLER:-remote}
      - --controller=rinser=${RINSER_CONTROLLER:-remote}
      - --controller=mill=${MILL_CONTROLLER:-remote}
      - --controller=washer=${WASHER_CONTROLLER:-remote}
    environment:
      <<: *as-twin
      TWIN_HOST: 0.0.0.0
      TWIN_PORT: "8000"
      TWIN_CONSOLE_TOKEN: ${TWIN_CONSOLE_TOKEN:?run make stack}
    ports: ["127.0.0.1:${CONSOLE_PORT:-8000}:8000"]
    volumes:
      - twin-data:/data
    # It need not wait for InfluxDB: the record keeps the data until that is up.
    depends_on:
      mosquitto: {condition: service_healthy}
      scour-controller: {condition: service_healthy}
      rinser-controller: {condition: service_healthy}
      mill-controller: {condition: service_healthy}
      washer-controller: {condition: service_healthy}
    healthcheck:
      <<: *checks
      # Not /healthz, which tells only of the server.
      test:
        - CMD
        - python
        - -c
        - |
          import os, urllib.request as web
          bearer = {"Authorization": "Bearer " + os.environ["TWIN_CONSOLE_TOKEN"]}
          web.urlopen(web.Request("http://127.0.0.1:8000/api/state", headers=bearer), timeout=5)
    stop_grace_period: 2m
    restart: unless-stopped

  scour-controller:
    <<: *controller
    command: [controller, scour-fixed, --unit, scour]

  rinser-controller:
    <<: *controller
    command: [controller, rinser-fixed, --unit, rinser]

  mill-controller:
    <<: *controller
    command: [controller, mill-decoupled, --unit, mill]

  washer-controller:
    <<: *controller
    command: [controller, washer-p, --unit, washer]

  # docker compose run --rm doctor
  doctor:
    <<: *ours
    profiles: [tools]
    command: [doctor]
    environment:
      <<: *as-twin
      TWIN_GRAFANA: http://grafana:3000
      TWIN_GRAFANA_PASSWORD: ${TWIN_GRAFANA_PASSWORD:?run make stack}

volumes:
  grafana-data:
  grafana-provisioning:
  influxdb-config:
  influxdb-data:
  mosquitto-data:
  twin-data:
