# BUCKETMILL_TOKEN=$(openssl rand -hex 24) docker compose -f deploy/compose.yaml up --build --scale parser=8
name: bucketmill

x-service: &service
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  depends_on:
    nats:
      condition: service_started
    bucket:
      condition: service_completed_successfully
  volumes:
    - ${BUCKETMILL_DATA:-../sample}:/data:ro
  environment:
    AWS_ACCESS_KEY_ID: bucketmill
    AWS_SECRET_ACCESS_KEY: ${BUCKETMILL_TOKEN:?set it to a long random word}
    AWS_ENDPOINT_URL: http://s3:8333
    AWS_EC2_METADATA_DISABLED: "true"
    BUCKETMILL_TOKEN: ${BUCKETMILL_TOKEN}
    BUCKETMILL_HOST: 0.0.0.0
    BUCKETMILL_NATS: nats://nats:4222
    BUCKETMILL_WORK_DIR: s3://mill/store
    BUCKETMILL_ALLOW_READ: /data/,s3://mill/data/,https://data.commoncrawl.org/
    BUCKETMILL_ALLOW_WRITE: s3://mill/data/
    BUCKETMILL_TRACE_URL: http://localhost:16686/trace/{id}
    # So that --scale sets the number of cores.
    BUCKETMILL_WORKERS: "1"
    OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: http://jaeger:4318/v1/traces

services:
  coordinator:
    <<: *service
    command: [serve, coordinator]
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:50080:50080"]
  lister:
    <<: *service
    command: [serve, lister]
  parser:
    <<: *service
    command: [serve, parser]
  aggregator:
    <<: *service
    command: [serve, aggregator]
  publisher:
    <<: *service
    command: [serve, publisher]

  nats:
    image: nats:2
    command: [-js, --auth, "${BUCKETMILL_TOKEN}"]
    restart: unless-stopped
  s3:
    image: chrislusf/seaweedfs:4.48
    command: [mini, -dir=/data, -ip=s3, -ip.bind=0.0.0.0, -master.telemetry=false, -webdav=false, -admin.ui=false]
    environment:
      AWS_ACCESS_KEY_ID: bucketmill
      AWS_SECRET_ACCESS_KEY: ${BUCKETMILL_TOKEN}
    ports: ["127.0.0.1:8333:8333"]
    volumes: ["s3:/data"]
    restart: unless-stopped
  bucket:
    image: chrislusf/seaweedfs:4.48
    depends_on: [s3]
    entrypoint:
      - sh
      - -c
      - >-
        for _ in $$(seq 60); do
        printf 's3.bucket.create -name mill\ns3.bucket.list\n' | weed shell -master=s3:9333 | grep 'mill.*size' && exit; sleep 1;
        done; exit 1
  jaeger:
    image: jaegertracing/jaeger:2.12.0
    ports: ["127.0.0.1:16686:16686"]

volumes:
  s3:
