# Searches on a Dask cluster. See docs/running/cluster.md.
#
#   docker compose -f docker-compose.yml -f deploy/cluster.yml up -d --scale search-worker=2
#
# The workers read the cloud's volume, or the bucket if P3_STORE names one.

x-build: &build
  context: .
  target: cloud
  args:
    EXTRAS: cluster
    PYTHON_IMAGE:
    PIP_IMAGE:
    RUST_IMAGE:

x-confined: &confined
  build: *build
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  init: true
  healthcheck: {disable: true}

x-keys-made: &keys-made
  search-keys: {condition: service_completed_successfully}

x-member: &member
  <<: *confined
  restart: unless-stopped
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}
  networks: [search]
  depends_on: *keys-made

x-searching: &searching
  P3_SEARCH_SCHEDULER: search-scheduler:7412
  P3_SEARCH_TLS: /cluster/search.pem
  P3_STORE:
  P3_S3_ENDPOINT:
  P3_S3_MACHINE_ROLE:
  P3_CACHE_BYTES:
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_SESSION_TOKEN:
  AWS_REGION:

services:
  cloud:
    image: p3search-cloud:${P3_TAG:-local}-cluster
    build: *build
    environment: *searching
    volumes: ["search-tls:/cluster:ro"]
    networks: [default, search]
    depends_on: *keys-made

  search-keys:
    <<: *confined
    command: [cluster, keys, --keep, --output, /data/search.pem]
    volumes: ["search-tls:/data"]
    network_mode: none

  search-scheduler:
    <<: *member
    command: [cluster, scheduler, --listen, "search-scheduler:7412"]
    environment: {P3_SEARCH_TLS: /cluster/search.pem}
    volumes: ["search-tls:/cluster:ro"]

  search-worker:
    <<: *member
    command: [cluster, worker, --listen, "0.0.0.0:7422"]
    environment: *searching
    volumes: ["search-tls:/cluster:ro", "cloud:/data:ro"]

networks:
  search:

volumes:
  search-tls:
