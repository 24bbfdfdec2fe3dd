version: 1
name: washer-homes
description: One household per seed, and sixteen washes, each with another load and aim.
duration: 8 h
record_every: 5 s
units:
  washer:
    type: washer
    parameters:
      cycle_min: 30
      wash_time_min: 10
      # The household: each within 15 % of what controllers are told.
      ambient_c: {min: 17, max: 23}
      hot_supply_c: {min: 51, max: 69}
      cold_supply_c: {min: 12.75, max: 17.25}
      hot_flow_l_min: {min: 8.5, max: 11.5}
      cold_flow_l_min: {min: 14.45, max: 19.55}
      cold_slug_l: {min: 4.25, max: 5.75}
      bowl_ua_w_k: {min: 106.25, max: 143.75}
      probe_lag_s: {min: 10.2, max: 13.8}
events:
  # Before each cycle starts.
  - {at: 0, every: 30 min, unit: washer, do: set, inputs: {aim_c: {one_of: [40, 30, 35, 40, 45]}}}
  - {at: 0, every: 30 min, unit: washer, do: change_supply, hot_change_k: {min: -2, max: 2}}
  - at: 0
    every: 30 min
    unit: washer
    do: change_load
    load:
      one_of:
        - &mixed
          like: standard
          dry_kg: {min: 5, max: 8}
          water_kg: {min: 0, max: 1}
          temp_c: {min: 15, max: 23}
          saturation_kg_kg: {min: 3, max: 4}
          absorbency_kg_min: {min: 3.4, max: 4.6}
          height_m: {min: 0.3, max: 0.4}
        - *mixed
        - like: sheets
          dry_kg: {min: 6, max: 8}
          water_kg: {min: 0, max: 1}
          temp_c: {min: 15, max: 23}
          absorbency_kg_min: {min: 1.8, max: 2.3}
          height_m: {min: 0.3, max: 0.4}
        - like: towels
          dry_kg: {min: 4, max: 8}
          water_kg: {min: 0, max: 2}
          temp_c: {min: 15, max: 23}
          absorbency_kg_min: {min: 7.7, max: 10.3}
          height_m: {min: 0.25, max: 0.4}
        - like: damp-towels
          dry_kg: {min: 6, max: 8}
          water_kg: {min: 3, max: 10}
          temp_c: {min: 12, max: 20}
          absorbency_kg_min: {min: 7.7, max: 10.3}
          height_m: {min: 0.3, max: 0.4}
  # These fall early in a fill, so that every controller meets them while it is filling.
  - {at: 61 min, every: 150 min, unit: washer, do: cold_slug, volume_l: {min: 1, max: 4}}
  - {at: 91 min, every: 150 min, unit: washer, do: open_lid, duration: {min: 20 s, max: 100 s}}
  - {at: 121 min, every: 150 min, unit: washer, do: add_clothes, dry_kg: {min: 0.3, max: 1}}
