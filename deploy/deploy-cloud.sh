#!/bin/sh
# Builds and starts the cloud on the engine at DOCKER_HOST.
# Usage: deploy-cloud.sh [BUNDLE]. Without a bundle it upgrades a cloud that has one.
set -eu

fail() {
    echo "deploy: $*" >&2
    exit 2
}

compose() {
    (cd "$(dirname "$0")/p3-cloud" && $compose_command "$@")
}

bundle=${1:-}
[ -n "${DOCKER_HOST:-}" ] || fail "No machine is named. Set DOCKER_HOST=ssh://USER@HOST."
if [ -n "$bundle" ]; then
    [ -r "$bundle" ] || fail "Cannot read $bundle. Make it with: p3-owner bundle"
    # Checked on this side, because a backup given by mistake holds the master key.
    grep -q '"format": "P3CB"' "$bundle" \
        || fail "$bundle is not a cloud bundle, and was not sent. Make one with: p3-owner bundle"
fi

compose_command="docker compose"
$compose_command version >/dev/null 2>&1 || compose_command=docker-compose
docker version >/dev/null || fail "No Docker engine answers at $DOCKER_HOST."
compose ps -q >/dev/null \
    || fail "Compose cannot use $DOCKER_HOST. For ssh, Debian's needs the package python3-paramiko."

compose build cloud </dev/null
if [ -n "$bundle" ]; then
    compose run --rm -T install-bundle <"$bundle" || fail "The bundle was not installed."
else
    compose run --rm -T --entrypoint test install-bundle -f /data/cloud.bundle </dev/null \
        || fail "This cloud has no bundle yet. Add BUNDLE=FILE."
fi

# Always a new container, which keeps the volume. Compose 1.29 cannot replace one on Engine 26 or
# later, and leaves it stopped (docker/compose#11742). A new grant key needs a restart too.
compose rm --stop --force cloud
compose up -d cloud

container=$(compose ps -q cloud)
give_up=$(($(date +%s) + 120))
until docker exec "$container" p3-cloud health 2>/dev/null; do
    if [ "$(date +%s)" -gt "$give_up" ]; then
        docker logs --tail 20 "$container" >&2
        fail "The cloud did not become healthy. Its last lines are above."
    fi
    sleep 1
done

published=$(docker port "$container" 7402 | head -n 1)
echo "The cloud is healthy, at $published on its machine."
case $published in
127.*) echo "No other machine can reach it. Set P3_BIND=0.0.0.0 in deploy/p3-cloud/.env." ;;
esac
