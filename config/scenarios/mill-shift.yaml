version: 1
name: mill-shift
description: A shift of a four-mill train, with uneven feed, changing cane and thin patches on the belt
duration: 8 h
record_every: 5 s
units:
  mill:
    type: mill
    parameters:
      cane:
        alpha_per_m: {min: 0.017, max: 0.023}
        beta_kg_m3: {min: 215, max: 285}
        hardness: {min: 0.9, max: 1.1}
      bagasse_density_ratio: {min: 0.85, max: 1.15}
      rolls:
        torque_exponent: {min: 1.53, max: 2.07}
        speed_share: {min: 0.17, max: 0.23}
        feeder_lag_s: {min: 2.55, max: 3.45}
        first_reabsorption: {min: 1.28, max: 1.42}
        last_reabsorption: {min: 1.47, max: 1.63}
      juice:
        mixing: {min: 0.72, max: 0.88}
        return_lag_s: {min: 12.75, max: 17.25}
      carriers:
        load_kg_a: {min: 85, max: 115}
      variation: {feed_pct: 4, density_pct: 3, fibre_pct: 3, hardness_pct: 3}
      restart_after_s: 120  # stands in for the operator
    controller: mill-decoupled
events:
  - every: {min: 30 min, max: 90 min}
    unit: mill
    do: change_cane
    cane: {one_of: [average, soft, hard, fibrous, wet]}
  - every: {min: 20 min, max: 60 min}
    unit: mill
    do: feed_gap
    duration: {min: 5 s, max: 20 s}
    share: {min: 0.4, max: 0.8}
  - every: {min: 1 h, max: 3 h}
    unit: mill
    do: set
    inputs: {cane_feed_t_h: {min: 500, max: 600}}
