#!/bin/sh
# A tour of p3search in a scratch home. `make demo` runs it.
set -eu
cd "$(dirname "$0")"
unset P3_PROFILE P3_OWNER_ADDRESS P3_CLOUD_ADDRESS
P3_HOME=$(mktemp -d)
export P3_HOME
minutes=15
clean_up() { p3 down; rm -r "$P3_HOME"; }
trap clean_up EXIT
trap 'exit 130' INT TERM

say() { printf '\n# %s\n' "$1"; }
show() { printf '$ %s\n' "$1"; eval "$1"; }

say "Start an owner and a cloud, and add a dozen invented clinic notes and a table of results."
show "p3 up"
show "p3 add notes clinic/labs.csv"

say "A search box: both words, anywhere, the best first."
show "p3 find myocardial infarction"

say "The cloud finds the exact phrase, though it can read neither the phrase nor the notes."
show "p3 search myocardial infarction"

say "Rows of the table, by the values in their fields."
show "p3 find 'test=cholesterol result>6'"

say "This is all that the cloud has stored."
cd "$P3_HOME/cloud/store"
wc -c manifests/* segments/*
od -A d -t x1 -N 96 segments/*
if grep -r -i -l -e myocardial -e patient -e notes/ "$P3_HOME/cloud"; then
    echo "Plaintext was found in the cloud's folder." >&2
    exit 1
fi
echo "No file in the cloud's folder holds 'myocardial', 'patient' or 'notes/'."
cd /

# The page outlives this script, so that its address works. Whatever ends it also clears up.
mkfifo "$P3_HOME/address"
trap - EXIT
(
    trap clean_up EXIT
    timeout "${minutes}m" p3 web --no-browser >"$P3_HOME/address" &
    trap 'kill $!; wait' HUP TERM
    wait
) </dev/null >/dev/null 2>&1 &
read -r address <"$P3_HOME/address" || { echo "The page did not start." >&2; exit 1; }

say "The page stays up for $minutes minutes, and then all of this is deleted. To do that sooner: kill $!"
echo "$address"
