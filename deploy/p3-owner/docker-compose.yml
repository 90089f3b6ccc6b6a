# The owner on premises, and its admin's client. See docs/running/deployment.md.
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
    context: ../..
    target: user
    args: *base-images
  depends_on:
    owner: {condition: service_healthy}

x-addresses: &addresses
  P3_OWNER_ADDRESS: owner:7401
  P3_CLOUD_ADDRESS: ${P3_CLOUD}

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
      context: ../..
      target: owner
      args:
        <<: *base-images
        MORE_READERS:
    environment:
      P3_CLOUD: ${P3_CLOUD:?Set it in .env to the HOST:PORT of the cloud}
      P3_PUBLIC_OWNER: ${P3_HOST:-127.0.0.1}:${P3_OWNER_PORT:-7401}
      P3_PUBLIC_CLOUD:
      P3_WRITE_PROFILE: /profile/admin.profile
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
      - profile:/profile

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

  # These three run for good, so each has a profile of its own in place of the admin's.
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

  office:
    <<: [*service, *client]
    profiles: [office]
    user: ${P3_USER:-10001:10001}
    command: >-
      office --listen 0.0.0.0:8443 --host ${P3_OFFICE_HOST:-127.0.0.1}:${P3_OFFICE_PORT:-8443}
      --data /state --save-certificate /state/office.pem ${P3_OFFICE_FLAGS:-}
    environment:
      <<: *feeding
      P3_VERIFY:
    ports: ["${P3_OFFICE_BIND:-127.0.0.1}:${P3_OFFICE_PORT:-8443}:8443"]
    volumes:
      - office:/state
      - <<: *existing
        source: ${P3_OFFICE_PROFILE:-./office.profile}
        target: /own.profile

volumes:
  owner:
  profile:
  office:
  watch-state:
  mqtt-state:
