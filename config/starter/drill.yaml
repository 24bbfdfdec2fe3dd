# yaml-language-server: $schema=drill.schema.json
version: 2
title: An afternoon on the scour         # the trainee sees this, so give nothing away
description: A pump, the centrifuge or the feed, or nothing  # for trainers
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
  Keep the wool clean and the line running. Needless actions count against you.

causes:                                  # seeds take them in turn, and only the debrief tells which
  - name: The dosing pump of bowl 1 failed, twice
    upsets:                              # `twin list events scour` has them all
      - at: {min: 5 min, max: 20 min}    # drawn from the seed
        do: pump_failure
        bowl: 1
        duration: 8 h
      - {at: {min: 45 min, max: 70 min}, do: pump_failure, duration: 8 h}
    rules:
      restraint: {allow: [restart_pumps while bowl1_pump_running < 0.5]}
    signs: The pump's alarm sounded, and its dose read nothing. It called for a restart each time.
  - name: A new lot came, just as its ticket said
    upsets:
      - {at: {min: 5 min, max: 40 min}, do: change_wool, wool: pieces}
    rules:
      restraint: {zero_at: 1}
    signs: The solids rose a little, but the ticket explained it and the recipe followed. It called for nothing.
  - name: The centrifuge tripped, twice
    upsets:
      - {at: {min: 5 min, max: 30 min}, do: centrifuge_trip, duration: 8 h}
      - {at: {min: 50 min, max: 75 min}, do: centrifuge_trip, duration: 8 h}
    rules:
      mend: {keep: scour.centrifuge_running}
      restraint: {allow: [restart_centrifuge while centrifuge_running < 0.5]}
    signs: The centrifuge's alarm sounded, and the solids began to climb. It called for a restart each time.
  - name: Someone halved the feed
    upsets:
      - {at: {min: 5 min, max: 60 min}, do: set, inputs: {wool_feed_kg_h: 750}}
    rules:
      mend: {keep: scour.wool_feed_kg_h, above: 1400}
      restraint: {allow: [wool_feed_kg_h], after: scour.set}
    signs: No alarm sounded, but the weigher read half its usual rate. It called for 1,500 kg/h again.

objectives:                              # to earn nothing on any one fails the attempt
  - title: Keep the grease on the wool under 0.6 %
    keep: scour.residual_grease_pct      # `twin list tags scour`
    below: 0.6
    grace: 5 min                         # this long outside costs nothing
    zero_at: 30 min                      # and this long costs all the points
    points: 30
  - title: Acknowledge each alarm within 4 minutes
    respond_to: any
    within: 4 min
    zero_at: 16 min
    points: 10
  - title: Keep the laboratory happy
    avoid: scour.residual_grease_pct.high  # `twin list alarms scour`
    points: 10
  - title: Scour at least 2.85 t of wool # or stopping the line would pass
    budget: scour.wool_t                 # `twin list kpis scour`
    at_least: 2.85
    points: 10
  - id: mend                             # a cause can change the rule of an objective that has an id
    title: Leave no fault standing for long
    keep: scour.bowl1_pump_running
    above: 0.5
    grace: 15 min
    points: 20
  - id: restraint
    title: Do nothing that is not called for
    allow: []                            # the actions and inputs that cost nothing
    points: 20

hints:
  - {text: "Is everything running, and at its usual rate?", cost: 5}

pass_mark: 70

model_answer:                            # only what a trainee can see and do
  - {on_alarm: any, do: acknowledge}
  - on_alarm: scour.bowl1_pump_running.low
    after: 3 min
    do: restart_pumps
    why: The bowl is living on its reserve of detergent.
  - {on_alarm: scour.centrifuge_running.low, after: 3 min, do: restart_centrifuge}
  - {when: greasy_wool_kg_h < 1000, after: 4 min, do: set, inputs: {wool_feed_kg_h: 1500}}

lesson: |
  Find what is wrong before you act, and mend only that. Not every fault has an alarm,
  and not every change is a fault.

trends: [scour.bowl1_free_detergent_g_l]
