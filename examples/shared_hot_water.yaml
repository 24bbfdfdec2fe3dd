# Three units on one hot-water tank. Someone washes down a floor from the same tank.
version: 1
duration: 2 h
record_every: 10 s
units:
  scour: {controller: scour-fixed}
  rinser: {controller: rinser-fixed}
  washer:
    parameters: {cycle_min: 30, wash_time_min: 10}
    controller: washer-adaptive
  utilities: {}
events:
  - {at: 20 min, unit: utilities, do: outside_draw, flow_l_min: 400, duration: 40 min}
