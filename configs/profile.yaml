# One party's way into a network:  bbox readings --sensor boiler --profile profile.yaml
# Relative paths start at this file's folder.

genesis: genesis.block

# The private key of the MSP or of a group's admin.
identity: group1.key

# Optional: nodes to call first, for when the addresses in the genesis block are out of date or out
# of reach. Whoever answers must prove a key in the current configuration.
endpoints:
  - 127.0.0.1:7050

# Optional: group keys, to read encrypted payloads and to provision sensors that encrypt.
group_keys:
  - group.key
