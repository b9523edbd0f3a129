# shellcheck shell=bash disable=SC2154
# The faults of scripts/chaos, which sets bbox, cluster and nodes. Each stops its victims, and leaves
# their names in the array of that name.

# As of the last look, which follows every start.
look() { table=$("$bbox" cluster status "$cluster" 2>/dev/null || true); }
pid_of() {
  local pid
  pid=$(awk -v name="$1" '$1 == name { print $3 }' <<<"$table")
  # It may have stopped by itself since, and its number be another's.
  if grep --quiet --no-messages --fixed-strings "$cluster/$1/" "/proc/$pid/cmdline"; then echo "$pid"; fi
}
# Its other threads may hold the folder's lock a moment longer than its first.
is_alive() { [[ -e /proc/$1/exe || $(echo /proc/"$1"/task/*) == *' '* ]]; }

# All at one moment.
stop() {
  local name pid pids=()
  for name in "$@"; do
    mapfile -t -O "${#pids[@]}" pids < <(pid_of "$name")
    table=$(grep --invert-match "^$name " <<<"$table")
  done
  ((${#pids[@]} > 0)) || return 0
  kill -KILL "${pids[@]}" 2>/dev/null || true
  for pid in "${pids[@]}"; do
    while is_alive "$pid"; do sleep 0.01; done
  done
}

pick() { picked=${*:$((RANDOM % $# + 1)):1}; }
below() { number_below=$(((RANDOM << 15 | RANDOM) % $1)); }
size_of() { stat --format %s "$1"; }

choose_one() {
  pick "${nodes[@]}"
  victims=("$picked")
  stop "${victims[@]}"
  data=$cluster/$picked/data
}

# One node, any two, or every orderer.
choose_some() {
  local kind=$((RANDOM % 3))
  pick "${nodes[@]}"
  victims=("$picked")
  pick "${nodes[@]}"
  if ((kind == 1)) && [[ $picked != "${victims[0]}" ]]; then victims+=("$picked"); fi
  if ((kind == 2)); then mapfile -t victims < <(printf '%s\n' "${nodes[@]}" | grep '^orderer'); fi
  stop "${victims[@]}"
}

newest() { printf '%s\n' "$@" | sort | tail -1; }

fault_kill() {
  local name
  if [[ -d $cluster/etcd1 ]] && ((RANDOM % 3 == 0)); then
    victims=("etcd$((RANDOM % 3 + 1))")
    stop "${victims[@]}"
    return
  fi
  choose_some
  for name in "${victims[@]}"; do
    rm -rf "$cluster/$name/copy"
    cp --archive "$cluster/$name/data" "$cluster/$name/copy"
  done
}

# Each log loses some of what was not synced, and may end in zeros.
fault_power_cut() {
  local name log synced size
  choose_some
  for name in "${victims[@]}"; do
    for log in "$cluster/$name"/data/*.log; do
      synced=$(tail -1 "$cluster/$name/synced/${log##*/}" 2>/dev/null || echo 0)
      size=$(size_of "$log")
      ((${synced:=0} < size)) || continue
      below $((size - synced))
      truncate --size $((synced + number_below)) "$log"
      ((RANDOM % 2 == 0)) || truncate --size "$size" "$log"
      count "logs that lost unsynced writes"
    done
  done
}

fault_torn_sector() {
  local name log size
  choose_some
  for name in "${victims[@]}"; do
    log=$(newest "$cluster/$name"/data/*.log)
    size=$(size_of "$log")
    truncate --size $((size > 0 ? (size - 1) / 512 * 512 : 0)) "$log"
    truncate --size "$size" "$log"
  done
}

cut_short() {
  below $(($(size_of "$1") + 1))
  truncate --size "$number_below" "$1"
}

fault_cut_log() {
  choose_one
  cut_short "$(newest "$data"/*.log)"
}

fault_cut_manifest() {
  choose_one
  cut_short "$data/$(<"$data/CURRENT")"
}

fault_lose_current() {
  choose_one
  rm "$data/CURRENT"
}

fault_flip_a_bit() {
  local files byte
  choose_one
  mapfile -t files < <(find "$data" -maxdepth 1 -size +0 -regex '.*\.\(log\|sst\|blob\)' | sort)
  ((${#files[@]} > 0)) || return 0
  pick "${files[@]}"
  below "$(size_of "$picked")"
  byte=$(od --address-radix n --format u1 --skip-bytes "$number_below" --read-bytes 1 "$picked")
  printf '%b' "\\x$(printf %02x $((byte ^ 1 << RANDOM % 8)))" |
    dd of="$picked" bs=1 seek="$number_below" conv=notrunc status=none
  victims+=("${picked##*/}" "$number_below")
}

fault_wipe() {
  local name
  choose_some
  for name in "${victims[@]}"; do rm -rf "$cluster/$name"/{data,synced}; done
}

# To the copy from an earlier kill or roll-back. The disk that it replaces is the next copy.
fault_roll_back() {
  local name home
  choose_some
  for name in "${victims[@]}"; do
    home=$cluster/$name
    [[ -d $home/copy ]] || cp --archive "$home/data" "$home/copy"
    mv "$home/data" "$home/replaced"
    mv "$home/copy" "$home/data"
    mv "$home/replaced" "$home/copy"
    rm -rf "$home/synced"
  done
}

# One clock at a time is wrong, by a year or back to 1970. Its node may also boot so.
fault_throw_clock() {
  local error
  rm -f "$cluster"/*/clock
  pick $((365 * 86400)) $((-365 * 86400)) $((100 - EPOCHSECONDS))
  error=$picked
  pick "${nodes[@]}"
  victims=("$picked")
  echo "$error" >"$cluster/$picked/clock"
  ((RANDOM % 2 == 0)) || stop "$picked"
}

fault_lose_etcd() {
  victims=(etcd1 etcd2 etcd3)
  stop "${victims[@]}"
  rm -rf "$cluster"/etcd[123]/data/member
}
