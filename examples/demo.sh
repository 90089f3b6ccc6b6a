#!/bin/sh
# A tour of p3search in a scratch home. `make demo` runs it.
set -eu
cd "$(dirname "$0")"
unset P3_PROFILE P3_OWNER_ADDRESS P3_CLOUD_ADDRESS
P3_HOME=$(mktemp -d)
export P3_HOME
trap 'p3 down; rm -r "$P3_HOME"' EXIT
trap 'exit 130' INT TERM

say() { printf '\n# %s\n' "$1"; }
show() { printf '$ %s\n' "$*"; "$@"; }

say "Start an owner and a cloud, and add a dozen invented clinic notes."
show p3 up
show p3 add notes

say "The cloud finds the exact phrase, though it can read neither the phrase nor the notes."
show p3 search myocardial infarction

say "Asking only for both words, as other encrypted search does, also brings notes on other things."
show p3 search --words myocardial infarction

say "This is all that the cloud has stored."
cd "$P3_HOME/cloud/store"
wc -c manifests/* segments/*
od -A d -t x1 -N 96 segments/*
if grep -r -i -l -e myocardial -e patient -e notes/ "$P3_HOME/cloud"; then
    echo "Plaintext was found in the cloud's folder." >&2
    exit 1
fi
echo "No file in the cloud's folder holds 'myocardial', 'patient' or 'notes/'."
echo
cd /
