# Builds segments on a Dask cluster of the owner's own. See docs/running/cluster.md.
#
#   docker compose -f docker-compose.yml -f deploy/cluster-index.yml up -d
#
# Its members see plaintext, so they share no network and no TLS file with the cloud.

x-build: &build
  context: .
  target: owner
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
  index-keys: {condition: service_completed_successfully}

x-indexing: &indexing
  P3_INDEX_SCHEDULER: index-scheduler:7411
  P3_INDEX_TLS: /cluster/index.pem

x-member: &member
  <<: *confined
  restart: unless-stopped
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}
  environment: *indexing
  volumes: ["index-tls:/cluster:ro"]
  networks: [index]
  depends_on: *keys-made

services:
  owner:
    image: p3search-owner:${P3_TAG:-local}-cluster
    build: *build
    environment: *indexing
    volumes: ["index-tls:/cluster:ro"]
    networks: [default, index]
    depends_on: *keys-made

  index-keys:
    <<: *confined
    command: [cluster, keys, --keep, --output, /data/index.pem]
    volumes: ["index-tls:/data"]
    network_mode: none

  index-scheduler:
    <<: *member
    command: [cluster, scheduler, --listen, "index-scheduler:7411"]

  index-worker:
    <<: *member
    command: [cluster, worker, --listen, "0.0.0.0:7421"]

networks:
  index: {internal: true}

volumes:
  index-tls:
