# The cloud on its own machine. `make deploy` drives this file; by hand, it is:
#
#   docker compose build
#   docker compose run --rm -T install-bundle < cloud.bundle
#   docker compose up -d
#
# A variable with no value is passed on from the shell or from .env, if it is set there.

x-cloud: &cloud
  image: p3search-cloud:${P3_TAG:-local}
  # The image is built here, so its name must never be looked up in a registry.
  pull_policy: never
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  init: true
  volumes:
    - cloud:/data

services:
  cloud:
    <<: *cloud
    build:
      context: ../..
      target: cloud
      args:
        PYTHON_IMAGE:
        PIP_IMAGE:
        RUST_IMAGE:
    restart: unless-stopped
    logging:
      driver: json-file
      options: {max-size: 10m, max-file: "3"}
    environment:
      P3_SEARCH_SECONDS:
      P3_LOG_LEVEL:
    ports: ["${P3_BIND:-127.0.0.1}:${P3_CLOUD_PORT:-7402}:7402"]

  # Standard input reaches a remote engine, where a bind mount cannot, and enters no image.
  install-bundle:
    <<: *cloud
    profiles: [install-bundle]
    network_mode: none
    entrypoint:
      - python
      - -c
      - |
        import sys
        from pathlib import Path
        from p3_common import errors
        from p3_common.identity import credentials
        from p3_common.system import files
        try:
            bundle = credentials.Bundle.read(Path("/dev/stdin"))
        except errors.P3Error as error:
            sys.exit(str(error))
        files.write_private(Path("/data/cloud.bundle"), bundle.encode())

volumes:
  cloud:
