# yaml-language-server: $schema=drill.schema.json
version: 1
title: An afternoon on the scour         # the trainee sees this, so give nothing away
description: A dosing pump fails         # for trainers
level: easy
duration: 2 h                            # plant time
speed: 12                                # so it takes ten minutes

scenario:                                # or a file, or a name from `twin list scenarios`
  record_every: 20 s
  units:
    scour:
      parameters: {wool: crossbred}
      controller: scour-fixed

briefing: |
  You have the scour for two hours, on crossbred wool at 1,500 kg/h.
  Keep the wool clean and the line running.

upsets:                                  # `twin list events scour` has them all
  - at: {min: 5 min, max: 20 min}        # drawn from the seed
    do: pump_failure
    bowl: 1
    duration: 8 h

objectives:
  - title: Keep the grease on the wool under 0.6 %
    keep: scour.residual_grease_pct      # `twin list tags scour`
    below: 0.6
    grace: 5 min                         # this long outside costs nothing
    zero_at: 30 min                      # and this long costs all the points
    points: 50
    essential: true
  - title: Acknowledge each alarm within 4 minutes
    respond_to: any
    within: 4 min
    points: 15
  - title: Keep the laboratory happy
    avoid: scour.residual_grease_pct.high  # `twin list alarms scour`
    points: 15
  - title: Scour at least 2.85 t of wool
    budget: scour.wool_t                 # `twin list kpis scour`
    at_least: 2.85
    points: 20
    essential: true                      # or stopping the line would pass

hints:
  - {text: Is detergent reaching bowl 1?, cost: 5}
  - {text: Restart the pumps., cost: 10}

pass_mark: 70

model_answer:                            # only what a trainee can see and do
  - {on_alarm: any, do: acknowledge}
  - on_alarm: scour.bowl1_pump_running.low
    after: 3 min
    do: restart_pumps
    why: The bowl is living on its reserve of detergent.

lesson: |
  With no dose, bowl 1 washes well for as long as some detergent is free, and then fails within minutes.
  The pump's alarm is the warning, and the laboratory's is the bill.

trends: [scour.bowl1_free_detergent_g_l]
