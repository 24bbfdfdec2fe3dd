version: 1
title: First shift on the scour
description: The centrifuge trips twice, and acknowledging the alarm does not restart it
level: easy
duration: 2 h
speed: 12
scenario:
  record_every: 20 s
  units:
    scour:
      parameters: {wool: crossbred}
      controller: scour-fixed
briefing: |
  You have the scour for two hours, on crossbred wool at 1,500 kg/h. The recipe sets the doses and the draw. The draw
  takes dirty liquor from bowl 1 to the centrifuge, which takes out grease that we sell.

  When an alarm sounds, acknowledge it, open it to read its cause and what to do, and then do that.
upsets:
  - {at: {min: 8 min, max: 20 min}, do: centrifuge_trip, duration: 8 h}
  - {at: {min: 60 min, max: 80 min}, do: centrifuge_trip, duration: 8 h}
objectives:
  - {title: Acknowledge each alarm within 4 minutes, respond_to: any, within: 4 min, points: 15}
  - title: Put the first fault right within 8 minutes
    respond_to: scour.centrifuge_trip
    with: restart_centrifuge
    within: 8 min
    zero_at: 25 min
    points: 20
  - title: Recover at least 25 % of the grease
    budget: scour.grease_recovered_pct
    at_least: 25
    zero_at: 20
    points: 30
    essential: true
  - {title: Keep bowl 1's solids under 33 g/L, keep: scour.bowl1_solids_g_l, below: 33, grace: 10 min, zero_at: 40 min, points: 20}
  - {title: Scour at least 2.85 t of wool, budget: scour.wool_t, at_least: 2.85, zero_at: 2.4, points: 15, essential: true}
hints:
  - {text: Acknowledging silences an alarm and mends nothing. Look at the scour's actions., cost: 5}
  - {text: Restart the centrifuge. What has tripped once may trip again., cost: 10}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - on_alarm: scour.centrifuge_running.low
    after: 3 min
    do: restart_centrifuge
    why: While it stands, the drawn liquor comes back to bowl 1 with all its grease.
lesson: |
  The centrifuge tripped twice. While it stands nothing is recovered, and grease builds up in bowl 1. The wool stays in
  specification for a long time, so the laboratory gives no warning: the loss is in the grease that is not sold, and in
  a bowl that has less room for the next upset.

  An acknowledged alarm is still an active one. It stays on the list until its cause has gone.
trends: [scour.grease_recovered_kg_h, scour.residual_grease_pct, scour.centrifuge_running.measured]
