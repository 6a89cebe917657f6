# Makes the compose file's NATS one of three nodes. The test writes cluster.conf.
x-node: &node
  extends: {file: docker-compose.yml, service: nats}
  command: [--config, /etc/nats/cluster.conf]

services:
  nats:
    command: [--config, /etc/nats/cluster.conf]
    environment: {NODE: nats}
  nats2:
    <<: *node
    environment: {NODE: nats2}
    volumes: ["nats2:/data"]
  nats3:
    <<: *node
    environment: {NODE: nats3}
    volumes: ["nats3:/data"]
  ingest:
    environment:
      TICKMARK_STREAM_REPLICAS: "3"
      TICKMARK_NATS_URL: nats://ingest:${NATS_INGEST_PASSWORD}@nats:4222,nats://ingest:${NATS_INGEST_PASSWORD}@nats2:4222,nats://ingest:${NATS_INGEST_PASSWORD}@nats3:4222
  pricer:
    environment:
      TICKMARK_STREAM_REPLICAS: "3"
      TICKMARK_NATS_URL: nats://pricer:${NATS_PRICER_PASSWORD}@nats:4222,nats://pricer:${NATS_PRICER_PASSWORD}@nats2:4222,nats://pricer:${NATS_PRICER_PASSWORD}@nats3:4222

volumes:
  nats2:
  nats3:
