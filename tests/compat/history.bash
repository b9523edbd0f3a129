# shellcheck shell=bash
# Gives the running cluster ./plant a history of every kind, and leaves a file of every kind beside
# it. It uses only the commands of version 1, and runs with whichever bbox is on the path.
set -euo pipefail

plant() { bbox "$@" --cluster plant; }

# send FOLDER SENSOR GROUP TOTAL: sends its input, and waits until the sensor has so many readings.
send() {
  plant sensor send --state "$1/sensor.state" --group "$3"
  for _ in {1..1200}; do
    (($(plant readings --sensor "$2" --format raw | wc -l) < $4)) || return 0
    sleep 0.05
  done
  echo "error: $2 does not reach $4 readings" >&2
  return 1
}

bbox cluster add plant group
bbox cluster add plant peer --group group2

# More indexes than one bucket holds, and more sensors than one shard.
seq 600 >log
plant sensor-sim --group group1 --replay log --name boiler --wait
plant sensor-sim --group group1 --sensors 70 --prefix fleet --no-seal --rate 700 --duration 200ms --wait
for attack in echo replace; do
  plant sensor-sim --group group1 --sensors 1 --prefix "$attack" --attack "$attack" --rate 100 --duration 200ms
done

plant sensor provision vat --group group1 --length 1000 --encrypted --out vat
seq 1 3 | send vat vat group1 3
plant sensor renew vat --out vat-2
seq 4 6 | send vat-2 vat group1 6
plant sensor transfer vat --to group2
seq 7 9 | send vat-2 vat group2 9
plant sensor revoke fleet-01-temperature

bbox sensor provision pump --length 1000 --no-enroll --out pump
plant sensor enroll --label "$(cat pump/label.txt)" --group group1
printf 'name,public_key,length\nroamer,%s,4294967295\n' "$(printf 'ab%.0s' {1..32})" >fleet.csv
plant sensor enroll --csv fleet.csv --group group1

plant admin policy set "AtLeast(1, 'own.peer')"
plant group set group1 --agreement 100ms --max-verifications 5000 --reorder-window 32
plant admin config set --block-bytes 1000000 --block-timeout 3ms
plant admin rotate group1-peer2
plant admin rotate msp

# These come after the last configuration block, and so after a peer's last checkpoint.
seq 1 3 | send pump pump group1 3

plant admin config show >network.yaml
plant admin policy set "Majority('own.peer')" --stage
plant admin config set --block-timeout 4ms --out update
plant sensor transfer boiler --to group2 --out offer
bbox sensor provision spare --length 1000 --no-enroll --out spare
bbox join group hall --genesis plant/genesis.block --identity hall.key --out request >code
plant receipt get --sensor boiler --index 7 --out receipt.json
plant ledger export --out ledger.archive

etcd=()
if grep -q '^consensus: etcd' network.yaml; then etcd=(--etcd http://127.0.0.1:1); fi
bbox admin init network.yaml --out second.block --bundles bundles "${etcd[@]}"
