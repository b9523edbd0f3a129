#!/usr/bin/env bash
# Runs one cluster on two builds of the program, and has each verify what the other stored.
# Usage: mixed-cluster.bash PROGRAM [EMULATOR...] OTHER_PROGRAM
set -euo pipefail

one() { "${first[@]}" "$@"; }
other() { "${second[@]}" "$@"; }
first=("$1")
second=("${@:2}")
work=$(mktemp -d)
plant=$work/plant
trap 'one cluster down "$plant" >/dev/null; rm -rf "$work"' EXIT

one cluster init "$plant" --base-port "${BBOX_BASE_PORT:-27050}"
for node in orderer1 orderer2 group1-peer1 group1-peer2; do
  other node --config "$plant/$node/node.yaml" 2>"$plant/$node/node.log" &
done
for _ in {1..600}; do
  (($(one cluster status "$plant" --json 2>/dev/null | grep -o '"running": *true' | wc -l) < 4)) || break
  sleep 0.1
done
one cluster up "$plant" --detach | grep 'started 2 of 6 nodes'

seq -f '%g,-21.5 °C' 2000 >"$work/log"
one sensor-sim --cluster "$plant" --replay "$work/log" --name keyed --keyed --encrypted --rate 500 --wait
other sensor-sim --cluster "$plant" --replay "$work/log" --name sealed --rate 500 --wait
for sensor in keyed sealed; do
  other readings --cluster "$plant" --sensor "$sensor" --format raw | cmp - "$work/log"
done
one cluster down "$plant"
wait

other ledger compact --data "$plant/group1-peer1/data"
one ledger compact --data "$plant/group1-peer3/data"
for node in orderer1 orderer3 group1-peer1 group1-peer3; do
  audit=(ledger verify --data "$plant/$node/data" --genesis "$plant/genesis.block")
  report=$(one "${audit[@]}")
  grep '^ok: .* 4000 readings' <<<"$report"
  diff <(other "${audit[@]}") - <<<"$report"
done
echo "each build verifies the other's ledger"
