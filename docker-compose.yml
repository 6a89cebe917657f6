# Tickmark on one host, with a NATS user and a database role for each job. See docs/deployment.md.
#
#   sh scripts/passwords > .env
#   docker compose build
#   docker compose up --detach --wait
#   docker compose run --rm cli token create me --all-books
name: tickmark

# The migrate service builds the one image that all use. So `docker compose run` never builds, and prints only what
# its command does.
x-tickmark: &tickmark
  image: ${COMPOSE_PROJECT_NAME:-tickmark}:compose
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-service: &service
  <<: *tickmark
  restart: unless-stopped
  stop_grace_period: 30s
  healthcheck:
    test: [CMD, tickmark, health, "http://127.0.0.1:8080"]
    interval: 5s
    timeout: 10s
    start_period: 30s
  depends_on:
    nats: {condition: service_healthy}
    migrate: {condition: service_completed_successfully}

x-settings: &settings
  TICKMARK_HTTP: ":8080"
  OTEL_EXPORTER_OTLP_ENDPOINT: ${OTEL_EXPORTER_OTLP_ENDPOINT:-}
  OTEL_METRICS_EXPORTER: none

x-owner: &owner postgres://tickmark:${DB_OWNER_PASSWORD}@postgres:5432/tickmark

services:
  nats:
    image: nats:2.12-alpine
    command: [--config, /etc/nats/server.conf]
    restart: unless-stopped
    environment:
      NATS_INGEST_PASSWORD: ${NATS_INGEST_PASSWORD:?make .env with scripts/passwords}
      NATS_PRICER_PASSWORD: ${NATS_PRICER_PASSWORD:?make .env with scripts/passwords}
      NATS_API_PASSWORD: ${NATS_API_PASSWORD:?make .env with scripts/passwords}
      NATS_EOD_PASSWORD: ${NATS_EOD_PASSWORD:?make .env with scripts/passwords}
      NATS_IMPORT_PASSWORD: ${NATS_IMPORT_PASSWORD:?make .env with scripts/passwords}
      NATS_FEED_PASSWORD: ${NATS_FEED_PASSWORD:?make .env with scripts/passwords}
      NATS_LISTENER_PASSWORD: ${NATS_LISTENER_PASSWORD:?make .env with scripts/passwords}
    ports: ["127.0.0.1:4222:4222"]
    volumes: ["./deploy/nats:/etc/nats:ro", "nats:/data"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
      interval: 5s
      start_period: 60s

  postgres:
    image: postgres:17
    command: [
      -c, max_connections=200, -c, max_locks_per_transaction=256, -c, jit=off, -c, shared_buffers=512MB, -c, max_wal_size=4GB,
      -c, tcp_keepalives_idle=30, -c, tcp_keepalives_interval=10, -c, tcp_keepalives_count=3, -c, tcp_user_timeout=60s,
    ]
    restart: unless-stopped
    stop_grace_period: 60s
    shm_size: 256m
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?make .env with scripts/passwords}
      POSTGRES_INITDB_ARGS: --data-checksums
      DB_OWNER_PASSWORD: ${DB_OWNER_PASSWORD:?make .env with scripts/passwords}
      DB_READER_PASSWORD: ${DB_READER_PASSWORD:?make .env with scripts/passwords}
    volumes: ["./deploy/postgres:/docker-entrypoint-initdb.d:ro", "postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, which opens only once the roles are made.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tickmark]
      interval: 5s
      start_period: 60s

  migrate:
    <<: *tickmark
    build: .
    command: [tickmark, migrate, --grant-read, tickmark_reader]
    environment:
      TICKMARK_DATABASE_URL: *owner
    depends_on:
      postgres: {condition: service_healthy}

  ingest:
    <<: *service
    command: [ingest, --no-migrate]
    environment:
      <<: *settings
      TICKMARK_NATS_URL: nats://ingest:${NATS_INGEST_PASSWORD}@nats:4222
      TICKMARK_NATS_INBOX_PREFIX: inbox.ingest
      TICKMARK_DATABASE_URL: *owner

  pricer:
    <<: *service
    command: [pricer, --no-migrate]
    environment:
      <<: *settings
      TICKMARK_NATS_URL: nats://pricer:${NATS_PRICER_PASSWORD}@nats:4222
      TICKMARK_NATS_INBOX_PREFIX: inbox.pricer
      TICKMARK_THIN_AFTER: 1h
      TICKMARK_DATABASE_URL: *owner

  api:
    <<: *service
    command: [api]
    environment:
      <<: *settings
      TICKMARK_NATS_URL: nats://api:${NATS_API_PASSWORD}@nats:4222
      TICKMARK_NATS_INBOX_PREFIX: inbox.api
      TICKMARK_DATABASE_URL: postgres://tickmark_reader:${DB_READER_PASSWORD}@postgres:5432/tickmark
      TICKMARK_TOKENS: /var/lib/tickmark/tokens.yaml
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["tokens:/var/lib/tickmark:ro"]

  # The tickmark command, set up for this stack: docker compose run --rm cli import trades examples/...
  cli:
    <<: *tickmark
    profiles: [cli]
    entrypoint: [tickmark]
    working_dir: /files
    environment:
      TICKMARK_NATS_URL: nats://import:${NATS_IMPORT_PASSWORD}@nats:4222
      TICKMARK_NATS_INBOX_PREFIX: inbox.source.import
      TICKMARK_DATABASE_URL: *owner
      TICKMARK_API_URL: http://api:8080
      TICKMARK_TOKEN: ${TICKMARK_TOKEN:-}
      TICKMARK_TOKENS: /var/lib/tickmark/tokens.yaml
    volumes: [".:/files:ro", "tokens:/var/lib/tickmark"]
    tmpfs: [/tmp]

  collector:
    image: otel/opentelemetry-collector:0.106.1
    profiles: [tracing]
    command: [--config, /etc/otel/collector.yaml]
    volumes: ["./deploy/otel:/etc/otel:ro"]
    depends_on: [jaeger]

  jaeger:
    image: jaegertracing/jaeger:2.14.0
    profiles: [tracing]
    ports: ["127.0.0.1:16686:16686"]

volumes:
  nats:
  postgres:
  tokens:
