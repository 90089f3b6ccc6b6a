#!/bin/sh
# A tour of p3search in a scratch home. `make demo` runs it.
set -eu
cd "$(dirname "$0")"
unset P3_PROFILE P3_OWNER_ADDRESS P3_CLOUD_ADDRESS
notes=$PWD/notes
P3_HOME=$(mktemp -d)
export P3_HOME
clean_up() { p3 down; rm -r "$P3_HOME"; }
trap clean_up EXIT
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
trap - EXIT
clean_up

say "To search the same notes in your browser, start a stack of your own and open its page:"
printf '%s\n' "export PATH=\"$(dirname "$(command -v p3)"):\$PATH\"" "p3 up" "p3 add \"$notes\"" "p3 web"
