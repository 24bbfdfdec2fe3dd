# A lot with twice the dirt that its ticket says. `remote` waits for a controller on the bus.
version: 1
duration: 4 h
record_every: 1 min
units:
  scour: {controller: remote}
events:
  - {at: 30 min, do: change_wool, wool: crossbred, dirt_factor: 2}
