# A forwarder:  bbox node --config forward.yaml
# The keys are the options of `bbox forward`. Relative paths start at this file's folder.
role: forward

# Where it reads: the HTTP addresses of one peer or more, with a reader token.
peers: [http://127.0.0.1:7060]
# token_file: reader.token
# ca_file: peers-ca.pem
# Or else a local cluster's folder, or a member's profile.
# cluster: plant
# profile: profile.yaml

# Optional. These decrypt payloads.
# group_keys: [group1.key]

# The receiver: an http(s):// URL to POST to, or mqtt(s)://BROKER/TOPIC-PREFIX.
to:
  url: http://127.0.0.1:8086/write?db=plant
  # username: bbox
  # password_file: influx.password
  # authorization_file: influx.token    # holds, for InfluxDB 2: Token SECRET
  # ca_file: influx-ca.pem
  # certificate_file: forward.pem
  # key_file: forward.key

# jsonl or influx.
format: influx

# Keeps how far it has come. Under systemd, put it in /var/lib/bbox/NAME.
state: forward.state
# With a new state file, pass over what the ledger already holds.
from_now: false

# Optional: what it sends.
# group: group1
# sensor: boiler
# status: confirmed
# early: true     # keyed readings at once, and a retraction of any that is later not served
# alarms: true    # alarms in place of readings
