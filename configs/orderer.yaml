# An orderer:  bbox node --role orderer --config orderer.yaml
# Relative paths start at this file's folder. A variable such as BBOX_LOG_LEVEL overrides its key.

# Optional. The node refuses to start if its identity or its --role is another.
role: orderer
name: orderer1

# The network's first block. Members and policy come from the ledger, not from this file.
genesis: genesis.block

# The node's Ed25519 private key, in PEM form.
identity: orderer1.key

# The ledger and the consensus log. Created if missing; one process at a time.
data: data/orderer1

# Optional: a limit on the data folder, by size or age, and what becomes of older blocks. By default
# the node keeps everything. See docs/storage.md.
# retain_mib: 4096
# retain_for: 90d
# archive_folder: /mnt/cold/orderer1
# delete_old: true              # in place of archive_folder

# With less than this free on its disk, the node takes no blocks.
disk_reserve_mib: 128

# Where other nodes and admin commands connect, over mutual TLS.
listen_address: 0.0.0.0:7050

# Optional: the HTTP API. Off loopback it takes TLS and a file of reader tokens, one a line.
http_address: 127.0.0.1:7051
# http_certificate: http.pem
# http_key: http.key
# reader_tokens: tokens.txt

# Optional: where to ask for the current configuration, if no orderer is any longer at an address
# that this node knows.
# endpoints: [orderer4.example:7050]

# For a network that orders on etcd, and for no other. The files are optional.
# etcd:
#   endpoints: [https://etcd1.example:2379, https://etcd2.example:2379, https://etcd3.example:2379]
#   ca_file: etcd-ca.pem
#   certificate_file: etcd-client.pem
#   key_file: etcd-client.key

# Threads that check signatures and pack blocks beside the node's own. By default, one for each core
# but the first, and at most 4. The results are the same with any number.
# workers: 3

# debug, info, warning, error or off. The log goes to stderr, as text or json.
log_level: info
log_format: text
