# A network:  bbox admin init network.yaml, and later  bbox admin config apply network.yaml
# A key is 64 hex digits, or a file that holds them, as `bbox key new` writes one.

# Fixed in the genesis block.
name: plant
consensus: raft  # or etcd; or pbft, with at least 4 orderers

# Or a threshold and a list of named keys; see docs/administration.md.
msp: msp.key.pub

# Optional; these are the defaults.
policy: Majority('own.peer')
own_signature_counts: true
block_bytes: 2097152
block_timeout: 2ms
snapshot_mib: 0

# Each address is where the other nodes reach that one.
orderers:
  - name: orderer1
    key: orderer1.key.pub
    address: orderer1.example:7050

groups:
  - name: hall
    admin: hall.key.pub
    # Optional, and for the group's admin to change. Where left out, apply keeps what is in force.
    agreement: 250ms
    max_verifications: 10000
    reorder_window: 64
    commit_interval: 500ms
    min_witnesses: 1
    keyed_only: false
    peers:
      - name: hall-peer1
        key: hall-peer1.key.pub
        address: peer1.example:7059
      - name: hall-peer2
        key: hall-peer2.key.pub
        address: peer2.example:7059
