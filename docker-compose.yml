# An owner, a cloud and an office server on one machine. See docs/running/deployment.md and docs/running/office.md.
#
#   docker compose up -d
#   docker compose run --rm user add examples/notes
#   docker compose run --rm user search myocardial infarction
#
# A variable with no value is passed on from the shell or from .env, if it is set there.

x-confined: &confined
  # The images are built here, so a name must never be looked up in a registry.
  pull_policy: never
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  init: true

x-service: &service
  <<: *confined
  restart: unless-stopped
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

x-base-images: &base-images
  PYTHON_IMAGE:
  PIP_IMAGE:
  RUST_IMAGE:

x-client: &client
  image: p3search-user:${P3_TAG:-local}
  build:
    context: .
    target: user
    args: *base-images
  depends_on:
    owner: {condition: service_healthy}
    cloud: {condition: service_healthy}

x-addresses: &addresses
  P3_OWNER_ADDRESS: owner:7401
  P3_CLOUD_ADDRESS: cloud:7402

x-feeding: &feeding
  <<: *addresses
  P3_PROFILE: /own.profile
  P3_LOG_LEVEL:
  HOME: /tmp

# A missing path must be an error. Otherwise a folder would be made there, and look emptied.
x-existing: &existing
  type: bind
  read_only: true
  bind: {create_host_path: false}

services:
  owner:
    <<: *service
    image: p3search-owner:${P3_TAG:-local}
    build:
      context: .
      target: owner
      args:
        <<: *base-images
        MORE_READERS:
    environment:
      P3_CLOUD: cloud:7402
      P3_PUBLIC_OWNER: ${P3_HOST:-127.0.0.1}:${P3_OWNER_PORT:-7401}
      P3_PUBLIC_CLOUD: ${P3_HOST:-127.0.0.1}:${P3_CLOUD_PORT:-7402}
      P3_WRITE_BUNDLE: /bundle/cloud.bundle
      P3_WRITE_PROFILE: /profile/admin.profile
      P3_WRITE_OFFICE_PROFILE: /office/office.profile
      P3_SESSION_IDLE_SECONDS:
      P3_PASSPHRASE:
      P3_SCHEME:
      P3_TAU:
      P3_ETA:
      P3_SEGMENT_WORDS:
      P3_OCR:
      P3_OCR_LANGUAGES:
      P3_TRASH_DAYS:
      P3_AUDIT_DAYS:
      P3_LOG_LEVEL:
    ports: ["${P3_BIND:-127.0.0.1}:${P3_OWNER_PORT:-7401}:7401"]
    volumes:
      - owner:/data
      - bundle:/bundle
      - profile:/profile
      - office-profile:/office

  cloud:
    <<: *service
    image: p3search-cloud:${P3_TAG:-local}
    build:
      context: .
      target: cloud
      args: *base-images
    environment:
      P3_BUNDLE: /bundle/cloud.bundle
      # The owner writes the bundle at its first start.
      P3_BUNDLE_WAIT: "600"
      P3_LOG_LEVEL:
    ports: ["${P3_BIND:-127.0.0.1}:${P3_CLOUD_PORT:-7402}:7402"]
    volumes:
      - cloud:/data
      - bundle:/bundle:ro

  office:
    <<: [*service, *client]
    command: >-
      office --listen 0.0.0.0:8443 --host ${P3_OFFICE_HOST:-127.0.0.1}:${P3_OFFICE_PORT:-8443}
      --data /data --save-certificate /data/office.pem ${P3_OFFICE_FLAGS:-}
    environment:
      <<: *addresses
      P3_PROFILE: /office/office.profile
      P3_VERIFY:
    ports: ["${P3_OFFICE_BIND:-127.0.0.1}:${P3_OFFICE_PORT:-8443}:8443"]
    volumes:
      - office:/data
      - office-profile:/office:ro

  user:
    <<: [*confined, *client]
    profiles: [user]
    # What it prints is plaintext, which the engine must not keep.
    logging: {driver: none}
    environment:
      <<: *addresses
      P3_PASSPHRASE:
    volumes:
      - profile:/profile:ro

  # These two run for good, so each has a profile of its own in place of the admin's.
  watch:
    <<: [*service, *client]
    profiles: [watch]
    user: ${P3_USER:-10001:10001}
    command: watch "/watched/${P3_WATCH_NAME:-documents}" ${P3_WATCH_FLAGS:-}
    environment:
      <<: *feeding
      P3_HOME: /state
    volumes:
      - watch-state:/state
      - <<: *existing
        source: ${P3_WATCH_PROFILE:-./watch.profile}
        target: /own.profile
      - <<: *existing
        source: ${P3_WATCH_FOLDER:-./documents}
        target: /watched/${P3_WATCH_NAME:-documents}

  mqtt:
    <<: [*service, *client]
    profiles: [mqtt]
    user: ${P3_USER:-10001:10001}
    command: mqtt --broker "${P3_MQTT_BROKER:-}" --topic "${P3_MQTT_TOPIC:-#}" ${P3_MQTT_FLAGS:-}
    environment:
      <<: *feeding
      P3_MQTT_USERNAME:
      P3_MQTT_PASSWORD:
      P3_HOME: /state
    volumes:
      - mqtt-state:/state
      - <<: *existing
        source: ${P3_MQTT_PROFILE:-./mqtt.profile}
        target: /own.profile

volumes:
  owner:
  cloud:
  bundle:
  profile:
  office:
  office-profile:
  watch-state:
  mqtt-state:
