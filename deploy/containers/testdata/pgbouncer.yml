# Puts PgBouncer between every service and Postgres. The test writes its settings.
x-owner: &owner
  environment:
    TICKMARK_DATABASE_URL: postgres://tickmark:${DB_OWNER_PASSWORD}@pgbouncer:6432/tickmark

services:
  pgbouncer:
    image: ${PGBOUNCER_IMAGE}
    user: "65534"
    command: [pgbouncer, /etc/pgbouncer/pgbouncer.ini]
    volumes: ["./pgbouncer:/etc/pgbouncer:ro"]
    depends_on:
      postgres: {condition: service_healthy}
  migrate:
    <<: *owner
    depends_on:
      pgbouncer: {condition: service_started}
  ingest: *owner
  pricer: *owner
  cli: *owner
  api:
    environment:
      TICKMARK_DATABASE_URL: postgres://tickmark_reader:${DB_READER_PASSWORD}@pgbouncer:6432/tickmark
