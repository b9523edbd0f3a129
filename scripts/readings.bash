# shellcheck shell=bash
# For the scripts that check what a fault has left on the ledger.

# expect_each_once SENT PROGRAM ACCESS...: every sensor's indexes count up from 1 with no hole and no
# repeat, and there are so many in all.
expect_each_once() {
  local sent=$1 program=$2 served=0 sensor count
  shift 2
  for sensor in $("$program" sensor list "$@" | awk 'NR > 1 { print $1 }'); do
    count=$("$program" readings --sensor "$sensor" --all "$@" | awk 'NR > 1 && $1 != NR - 1 { exit 1 } END { print NR - 1 }') || {
      echo "error: the indexes of $sensor have a hole or a repeat" >&2
      return 1
    }
    served=$((served + count))
  done
  if ((served != sent || sent == 0)); then
    echo "error: $sent readings were sent, and the ledger has $served" >&2
    return 1
  fi
}
