# The scour's effluent goes through our own unit. Bowl 1 is dumped every two hours.
version: 1
duration: 6 h
record_every: 10 s
units:
  scour: {controller: scour-fixed}
  tank: {type: balancing_tank.py:BalancingTank}
connections:
  - {from: scour.effluent_l_h, to: tank.inflow_l_h}
events:
  - {at: 30 min, every: 2 h, unit: scour, do: dump, bowl: 1, volume_l: 3000}
