# yaml-language-server: $schema=scenario.schema.json
version: 1
name: my-plant
duration: 4 h
record_every: 5 s

units:
  washer:
    type: washer
    parameters:                          # `twin list parameters` has them all
      aim_c: 45
      hot_supply_c: {min: 55, max: 65}   # drawn from the seed
    controller:
      name: my_controller.py:MyController
      period: 10 s
      settings: {gain: 0.05}

events:                                  # `twin list events` has them all
  - {at: 2 min, unit: washer, do: cold_slug, volume_l: 5}
  - {every: {min: 1 h, max: 2 h}, unit: washer, do: cold_slug, volume_l: {min: 2, max: 8}}
