version: 1
name: scour-shift
description: A shift on the scour, with lots that differ from their tickets, dumps, centrifuge trips and pump failures
duration: 8 h
record_every: 60 s
units:
  scour:
    type: scour
    parameters:
      wool: crossbred
      lot: {grease_factor: {min: 0.85, max: 1.15}, dirt_factor: {min: 0.85, max: 1.15}}
      binding_factor: {min: 0.85, max: 1.15}
      detergent_transfer_units: {min: 1.87, max: 2.53}
      micelle_g_l: {min: 0.051, max: 0.069}
      fouling_g_l: {min: 127.5, max: 172.5}
      detergent_per_dirt: {min: 0.0068, max: 0.0092}
      settling_per_h: {min: 0.85, max: 1.15}
      squeeze_water_l_kg: {min: 0.5525, max: 0.7475}
      heat_loss_kw_k: {min: 0.34, max: 0.46}
    controller: scour-fixed
events:
  - every: {min: 1.5 h, max: 3 h}
    unit: scour
    do: change_wool
    wool: {one_of: [crossbred, merino, lambswool, pieces, carpet]}
    grease_factor: {min: 0.85, max: 1.15}
    dirt_factor: {min: 0.85, max: 1.15}
  - {every: {min: 1 h, max: 4 h}, unit: scour, do: dump, bowl: 1, volume_l: {min: 1000, max: 3000}, detergent_kg: 1}
  - {every: {min: 2 h, max: 4 h}, unit: scour, do: set, inputs: {wool_feed_kg_h: {min: 1350, max: 1650}}}
  - {every: {min: 4 h, max: 12 h}, unit: scour, do: centrifuge_trip, duration: {min: 10 min, max: 30 min}}
  - {every: {min: 4 h, max: 12 h}, unit: scour, do: pump_failure, bowl: {one_of: [1, 2]}, duration: {min: 5 min, max: 15 min}}
