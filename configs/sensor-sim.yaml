# Simulated sensors:  bbox node --role sensor-sim --config sensor-sim.yaml
# The keys are the options of `bbox sensor-sim`. Relative paths start at this file's folder.
role: sensor-sim

# The network: a local cluster's folder, or else a group admin's profile.
cluster: plant
# profile: profile.yaml

# Optional. By default the fleet is spread over every group that the identity administers, and
# sends to the UDP address of each of the group's peers.
group: group1
# to: [127.0.0.1:7061]

# A fleet with plausible values. Names start with the prefix, which is random by default.
sensors: 30
# prefix: hall2

# Or else one sensor that sends each line of a file.
# replay: machine.csv
# name: machine
# skip: 1
# encoding: windows-1250
# The first line names the columns, and describes the sensor. The other three settle what it leaves open.
# header: true
# time_zone: Europe/Berlin
# date_order: dmy
# decimal: comma

# Readings a second from all sensors together, and for how long; by default until stopped.
rate: 300
duration: 10s

# The fraction of frames that each peer misses.
loss: 0.1

# Keyed frames, which no listener can forge. They are always sealed.
keyed: true
seal: true
encrypted: false

# Exit only once all that was heard is committed.
wait: true
