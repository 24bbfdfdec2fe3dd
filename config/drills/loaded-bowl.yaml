version: 1
title: After the hopper clean
description: Sludge loads bowl 1, which needs a dump and a shot of detergent
level: easy
duration: 100 min
speed: 10
scenario:
  record_every: 20 s
  units:
    scour:
      parameters: {wool: crossbred}
      controller: scour-fixed
briefing: |
  The scour is on crossbred wool at 1,500 kg/h. The fitters have been working on the sludge hoppers, and have just left.

  Bowl 1 holds 6,000 L, and usually about 27 g/L of solids. The laboratory samples the wool every half hour and reports
  15 minutes later, so do not wait for it. Your water budget is some 7,000 L over what the recipe uses.
upsets:
  - at: {min: 8 min, max: 20 min}
    do: load_bowl
    bowl: 1
    light_grease_kg: {min: 230, max: 280}
    dirt_kg: {min: 40, max: 80}
objectives:
  - title: Keep the grease on the wool under 0.6 %
    keep: scour.residual_grease_pct
    below: 0.6
    grace: 22 min
    zero_at: 50 min
    points: 40
    essential: true
  - {title: Keep bowl 1's solids under 38 g/L, keep: scour.bowl1_solids_g_l, below: 38, grace: 12 min, zero_at: 40 min, points: 20}
  - {title: Acknowledge each alarm within 4 minutes, respond_to: any, within: 4 min, points: 10}
  - {title: Use no more than 10.5 L of water for each kg, budget: scour.water_l_kg, at_most: 10.5, zero_at: 13, points: 15}
  - {title: Scour at least 2.3 t of wool, budget: scour.wool_t, at_least: 2.3, zero_at: 1.9, points: 15, essential: true}
hints:
  - {text: "The centrifuge is running, yet the solids fall only slowly. What else takes liquor out of a bowl?", cost: 5}
  - {text: "Dump about 4,000 L of bowl 1, with a shot of about 4 kg of detergent.", cost: 10}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - on_alarm: scour.bowl1_solids_g_l.high
    after: 2 min
    do: dump
    bowl: 1
    volume_l: 4000
    detergent_kg: 4
    why: A step in the solids is sludge, not wool. Two thirds of the bowl brings them to normal, and the shot replaces the detergent.
lesson: |
  Sludge washed back into bowl 1. Its grease is the light kind, which the centrifuge cannot take, and it bound all the
  free detergent at once. Without a dump it leaves only with the share of the draw that goes to the drain.

  A dump scales the solids by the share of the bowl that is left, so size it from the meter. The fresh water has no
  detergent in it: without a shot, the bowl looks clean and still does not wash.
trends: [scour.bowl1_free_detergent_g_l, scour.bowl1_temp_c.measured]
