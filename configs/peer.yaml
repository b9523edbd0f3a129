# A peer:  bbox node --role peer --config peer.yaml
# Relative paths start at this file's folder. A variable such as BBOX_LOG_LEVEL overrides its key.

# Optional. The node refuses to start if its identity or its --role is another.
role: peer
name: group1-peer1
group: group1

# The network's first block. Members and policy come from the ledger, not from this file.
genesis: genesis.block

# The node's Ed25519 private key, in PEM form.
identity: group1-peer1.key

# The ledger, its indexes and the spool. Created if missing; one process at a time.
data: data/group1-peer1

# Optional: a limit on the data folder, by size or age, and what becomes of older blocks. By default
# the node keeps everything. See docs/storage.md.
# retain_mib: 4096
# retain_for: 90d
# archive_folder: /mnt/cold/group1-peer1
# delete_old: true              # in place of archive_folder

# With less than this free on its disk, the node takes no blocks.
disk_reserve_mib: 128

# Where other nodes and admin commands connect, over mutual TLS.
listen_address: 0.0.0.0:7059

# Optional: the HTTP API and the console. Off loopback it takes TLS and a file of reader tokens, one a line.
http_address: 127.0.0.1:7060
# http_certificate: http.pem
# http_key: http.key
# reader_tokens: tokens.txt

# Where sensors' frames arrive: any mix of udp, serial and mqtt, each one item or a list.
udp:
  - 0.0.0.0:7061                # unicast and broadcast
# - "[::]:7061"
# - "[239.1.2.3%eth0]:7061"     # a multicast group; the interface is optional

# serial:
#   - /dev/rfcomm0              # at 9600 baud
#   - {device: /dev/ttyUSB0, baud: 115200}

# mqtt:
#   broker: broker.example:8883
#   topics: [plant/frames/#]
#   payload: raw                # or hex, base64, chirpstack, tts, or a JSON Pointer to base64
#   client_id: peer1            # by default made from this peer's key at its first start
#   username: bbox
#   password_file: mqtt.password
#   tls: true                   # with the system's authorities, unless ca_file is given
#   ca_file: broker-ca.pem
#   certificate_file: peer1.pem # if the broker asks for a client's certificate
#   key_file: peer1-mqtt.key

# Room on disk for frames that wait for a block. When it is full, new frames are refused.
spool_mib: 1024

# Optional: where to ask for the current configuration, if no orderer is any longer at an address
# that this node knows.
# endpoints: [orderer4.example:7050]

# Threads that check signatures and pack blocks beside the node's own. By default, one for each core
# but the first, and at most 4. The results are the same with any number.
# workers: 3

# debug, info, warning, error or off. The log goes to stderr, as text or json.
log_level: info
log_format: text
