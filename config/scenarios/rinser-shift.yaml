version: 1
name: rinser-shift
description: A shift on the rinser, with changes of fabric and speed, stops, steam losses and a worn squeeze roll
duration: 8 h
record_every: 30 s
units:
  rinser:
    type: rinser
    parameters:
      fabric: calico
      yarn_resistance_s: {min: 11.9, max: 16.1}
      film_resistance_s: {min: 2.21, max: 2.99}
      compartment_volume_l: {min: 127.5, max: 172.5}
      co2_uptake_per_s: {min: 0.0085, max: 0.0115}
      water_alkalinity_mmol_l: {min: 1.7, max: 2.3}
      heat_loss_kw_k: {min: 0.255, max: 0.345}
    controller: rinser-fixed
events:
  - every: {min: 1.5 h, max: 3 h}
    unit: rinser
    do: change_fabric
    fabric:
      like: {one_of: [calico, java-print, poplin, twill]}
      caustic_g_l: {min: 200, max: 240}
  - {every: {min: 1 h, max: 3 h}, unit: rinser, do: set, inputs: {speed_m_min: {min: 35, max: 42}}}
  - {every: {min: 2 h, max: 5 h}, unit: rinser, do: stop, duration: {min: 2 min, max: 10 min}}
  - {every: {min: 3 h, max: 9 h}, unit: rinser, do: steam_loss, share: {min: 0, max: 0.3}, duration: {min: 10 min, max: 30 min}}
  - {every: {min: 3 h, max: 9 h}, unit: rinser, do: worn_roll, extra_pickup: {min: 0.05, max: 0.2}, duration: {min: 1 h, max: 2 h}}
