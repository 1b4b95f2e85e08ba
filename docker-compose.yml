# Put DISCORD_TOKEN in .env and run `docker compose up`. Your own changes go in docker-compose.override.yml.

x-container: &container
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: { max-size: 10m, max-file: "5" }

# Everything in .env reaches the services, except what is set here. An empty value means "unset".
x-settings: &settings
  HOST: 0.0.0.0
  REST_URL: http://rest:7401
  IDENTIFY_QUEUE_URL: http://identify-queue:7402
  GATEWAY_PROXY_URL: ${GATEWAY_PROXY_URL:-}
  BOT_DIR: /app/bot
  REDIS_URL: ""
  REDIS_URL_FILE: /secrets/services/redis-url
  CACHE_REDIS_URL: ""
  PROXY_SECRET_FILE: /secrets/services/proxy-secret
  INFLUX_URL: http://influxdb:8086
  INFLUX_ORG: ""
  INFLUX_BUCKET: shardyard
  INFLUX_TOKEN: ""
  INFLUX_TOKEN_FILE: /secrets/services/influx-token
  DISCORD_TOKEN: ""
  EXTRA_BOT_TOKENS: ""
  GRAFANA_PASSWORD: ""
  # Docker would restart a service for ever that exits with 78, although only the operator can fix the cause.
  KEEP_FAILED_CONTAINER: "true"
  # If these reached the services, a change to one would make Compose replace every container.
  REST_REPLICAS: ""
  IDENTIFY_QUEUE_REPLICAS: ""
  GATEWAY_REPLICAS: ""
  CACHE_REPLICAS: ""
  HANDLER_REPLICAS: ""
  GATEWAY_PROXY_REPLICAS: ""

x-token: &token ${DISCORD_TOKEN:?Put the token of your bot in .env}

x-started-first: &started-first
  secrets: { condition: service_completed_successfully }
  redis: { condition: service_healthy }

# There is no `image:` name, because builds fail if several services write the same tag at the same time. The services
# still share all image layers.
x-service: &service
  <<: *container
  build: .
  env_file: [.env]
  init: true
  # A service drains within 10 s.
  stop_grace_period: 15s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  volumes: ["service-secrets:/secrets/services:ro"]
  depends_on: *started-first
  healthcheck:
    test: [CMD, shardyard-ready]
    interval: 5s
    timeout: 5s
    retries: 6
    start_period: 5m

services:
  rest:
    <<: *service
    command: [rest]
    deploy:
      replicas: ${REST_REPLICAS:-1}
    environment:
      <<: *settings
      PORT: "7401"
      DISCORD_TOKEN: *token
      EXTRA_BOT_TOKENS: ${EXTRA_BOT_TOKENS:-}

  identify-queue:
    <<: *service
    command: [identify-queue]
    deploy:
      replicas: ${IDENTIFY_QUEUE_REPLICAS:-1}
    environment:
      <<: *settings
      PORT: "7402"
      DISCORD_TOKEN: *token

  gateway:
    <<: *service
    command: [gateway]
    deploy:
      replicas: ${GATEWAY_REPLICAS:-1}
    environment:
      <<: *settings
      PORT: "7403"
      DISCORD_TOKEN: *token

  cache:
    <<: *service
    command: [cache]
    deploy:
      replicas: ${CACHE_REPLICAS:-1}
    environment:
      <<: *settings
      PORT: "7404"

  handler:
    <<: *service
    command: [handler]
    deploy:
      replicas: ${HANDLER_REPLICAS:-1}
    environment:
      <<: *settings
      PORT: "7405"
    volumes:
      - service-secrets:/secrets/services:ro
      - handler-data:/app/data
      - type: bind
        source: ${BOT_DIR:-./bot}
        target: /app/bot
        read_only: true
        # Older versions of Compose pass the SELinux label on only together with `create_host_path`.
        bind: { selinux: z, create_host_path: true }
      # This mount is never read. It makes Docker refuse a missing folder, which the mount above would create.
      - type: bind
        source: ${BOT_DIR:-./bot}
        target: /mnt/bot
        read_only: true
        bind: { create_host_path: false }
    depends_on:
      <<: *started-first
      # Compose stops `rest` after the services that depend on it, so a handler that is draining can still reply.
      rest: { condition: service_started }

  # A bot on this network reaches it with GATEWAY_PROXY_URL=ws://gateway-proxy:7406. See docs/self-hosting.md.
  gateway-proxy:
    <<: *service
    command: [gateway-proxy]
    environment:
      <<: *settings
      PORT: "7406"
      DISCORD_TOKEN: *token
    deploy:
      # This is 0 unless GATEWAY_PROXY_URL is set.
      replicas: "0${GATEWAY_PROXY_URL:+${GATEWAY_PROXY_REPLICAS:-1}}"

  # Generates the secrets at the first start, and exits. Each volume goes only to the containers that need it.
  secrets:
    build: .
    entrypoint: [shardyard-secrets, /secrets, "redis:6379", services]
    environment:
      GRAFANA_PASSWORD: ${GRAFANA_PASSWORD:-}
    network_mode: none
    volumes:
      - service-secrets:/secrets/services
      - redis-secrets:/secrets/redis
      - metrics-secrets:/secrets/metrics

  # Lets the services write to InfluxDB, gives Grafana its files, and exits.
  metrics-setup:
    build: .
    command: [prepare-metrics, "http://influxdb:8086", /secrets/metrics, /source, /grafana]
    # Only root can read deploy/grafana whatever its owner and its modes are.
    user: "0"
    cap_drop: [ALL]
    cap_add: [DAC_OVERRIDE]
    security_opt: ["no-new-privileges:true"]
    read_only: true
    networks: [dashboards]
    volumes:
      - metrics-secrets:/secrets/metrics:ro
      - ./deploy/grafana:/source:ro,z
      - grafana-dashboards:/grafana/dashboards
      - grafana-provisioning:/grafana/provisioning
    depends_on:
      influxdb: { condition: service_healthy }

  redis:
    <<: *container
    image: redis:7.4.11-alpine
    # The policy must be noeviction. Any other would evict leases or whole streams when memory runs out.
    # Snapshots are off: the append-only file has the data, and after a failed snapshot Redis refuses all writes.
    command: >-
      redis-server /secrets/redis/redis.conf --bind 0.0.0.0 --port 6379 --dir /data
      --appendonly yes --save "" --maxmemory ${REDIS_MAX_MEMORY:-2gb} --maxmemory-policy noeviction
      --lazyfree-lazy-expire yes
    stop_grace_period: 1m
    volumes:
      - redis-data:/data
      - redis-secrets:/secrets/redis:ro
    depends_on:
      secrets: { condition: service_completed_successfully }
    healthcheck:
      test: [CMD-SHELL, "REDISCLI_AUTH=$$(cat /secrets/redis/password) redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s
      timeout: 5s
      retries: 6
      start_period: 5m

  influxdb:
    <<: *container
    image: influxdb:2.9.1
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD_FILE: /secrets/metrics/influx-password
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN_FILE: /secrets/metrics/influx-token
      DOCKER_INFLUXDB_INIT_ORG: shardyard
      DOCKER_INFLUXDB_INIT_BUCKET: shardyard
      DOCKER_INFLUXDB_INIT_RETENTION: 30d
      INFLUXD_REPORTING_DISABLED: "true"
    stop_grace_period: 30s
    networks: [default, dashboards]
    volumes:
      - influx-data:/var/lib/influxdb2
      - influx-config:/etc/influxdb2
      - metrics-secrets:/secrets/metrics:ro
    depends_on:
      secrets: { condition: service_completed_successfully }
    healthcheck:
      test: [CMD, curl, -fsS, "http://127.0.0.1:8086/health"]
      interval: 10s
      timeout: 5s
      retries: 6
      start_period: 2m

  grafana:
    <<: *container
    image: grafana/grafana:13.2.6
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /secrets/metrics/grafana-password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/overview.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      # Otherwise each boot may replace the InfluxDB plugin, whatever version of Grafana is pinned.
      GF_PLUGINS_PREINSTALL_AUTO_UPDATE: "false"
    # Grafana is the only container with a published port, so its network lets it reach only InfluxDB.
    networks: [dashboards]
    volumes:
      - grafana-data:/var/lib/grafana
      - metrics-secrets:/secrets/metrics:ro
      - grafana-dashboards:/etc/grafana/dashboards:ro
      - grafana-provisioning:/etc/grafana/provisioning:ro
    depends_on:
      metrics-setup: { condition: service_completed_successfully }
      influxdb: { condition: service_healthy }
    healthcheck:
      test: [CMD, wget, -qO-, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      timeout: 5s
      retries: 6
      start_period: 2m

networks:
  default: {}
  dashboards: {}

volumes:
  redis-data: {}
  influx-data: {}
  influx-config: {}
  grafana-data: {}
  grafana-dashboards: {}
  grafana-provisioning: {}
  handler-data: {}
  service-secrets: {}
  redis-secrets: {}
  metrics-secrets: {}
