version: 2
edition: 2
title: First shift on the scour
description: The centrifuge or a pump trips, or resets by itself, or the draw is left low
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
  You have the scour for two hours, on crossbred wool at 1,500 kg/h. In auto, the recipe sets the doses and the draw.
  The draw takes about 13,000 L/h of dirty liquor from bowl 1 to the centrifuge, which takes out grease that we sell.
  Bowl 1 usually holds 27 g/L of solids. Fitters are about today.

  When an alarm sounds, acknowledge it, open it to read its cause, and check that it is still so before you act. Not every
  fault has an alarm. Needless actions count against you, such as restarting what is running.
causes:
  - name: The centrifuge tripped, twice
    upsets:
      - {at: &first {min: 8 min, max: 35 min}, do: centrifuge_trip, duration: 8 h}
      - {at: &second {min: 60 min, max: 85 min}, do: centrifuge_trip, duration: 8 h}
    rules:
      restraint:
        allow:
          - restart_centrifuge while centrifuge_running < 0.5
          - set_mode while centrifuge_running < 0.5
          - draw1_l_h while centrifuge_running < 0.5
          - dump while bowl1_solids_g_l > 33
        zero_at: 2
    signs: |
      Its alarm stayed active, and the centrifuge showed as stopped. While it stands nothing is recovered, and grease
      builds up in bowl 1. The laboratory gives no warning of that. It called for one restart after each trip.
    last_hint: Restart the centrifuge when it shows as stopped. What has tripped once may trip again.
  - name: A dip in the power stopped the centrifuge for a moment, and it started again by itself
    upsets:
      - {at: *first, do: centrifuge_trip, duration: {min: 25 s, max: 40 s}}
    rules:
      restraint: {allow: [restart_centrifuge while centrifuge_running < 0.5]}
    signs: |
      The alarm returned to normal by itself, and the centrifuge showed as running. The solids in bowl 1 did not move.
      It called for an acknowledgement, and nothing more.
    last_hint: Whatever stopped is running again. Acknowledge it, and leave the rest alone.
  - name: The dosing pump of bowl 1 lost its prime, twice
    upsets:
      - {at: *first, do: pump_failure, bowl: 1, duration: 8 h}
      - {at: *second, do: pump_failure, bowl: 1, duration: 8 h}
    rules:
      mend: {keep: scour.bowl1_pump_running}
      restraint:
        allow:
          - restart_pumps while bowl1_pump_running < 0.5
          - set_mode while bowl1_pump_running < 0.5
          - detergent2_kg_h while bowl1_pump_running < 0.5
          - dump while bowl1_pump_running < 0.5
        zero_at: 2
    signs: |
      The alarm named the pump and not the centrifuge, and the dose to bowl 1 read nothing. The bowl then lives on its
      reserve of detergent. It called for one restart of the pumps after each failure.
    last_hint: Restart the pumps when one shows as stopped. What has failed once may fail again.
  - name: A fitter cut the draw, and left the scour in manual
    upsets:
      - {at: 4 min, do: set_mode, mode: manual}
      - {at: *first, do: set, inputs: {draw1_l_h: {min: 2000, max: 3500}}}
    rules:
      mend: {keep: scour.draw1_l_h, above: 9000, grace: 25 min, zero_at: 55 min}
      solids: {grace: 25 min, zero_at: 60 min}
      restraint: {allow: [set_mode, draw1_l_h, dump while bowl1_solids_g_l > 33], after: scour.set_mode, zero_at: 2}
    signs: |
      The solids in bowl 1 climbed, as they do after a trip, but the centrifuge was running. The draw read a quarter of
      its usual flow, and the mode read manual. It called for the draw to go back up, and the scour back to auto.
    last_hint: Look at the draw and the mode. Set the draw to about 13,000 L/h, and go back to auto.
    trends: [scour.centrifuge_running.measured]
objectives:
  - {id: mend, title: Put any fault right without delay, keep: scour.centrifuge_running, above: 0.5, grace: 14 min, zero_at: 32 min, points: 30}
  - {id: solids, title: Keep bowl 1's solids under 33 g/L, keep: scour.bowl1_solids_g_l, below: 33, grace: 10 min, zero_at: 40 min, points: 15}
  - {title: Keep the grease on the wool under 0.6 %, keep: scour.residual_grease_pct, below: 0.6, grace: 5 min, zero_at: 30 min, points: 10}
  - {title: Scour at least 2.85 t of wool, budget: scour.wool_t, at_least: 2.85, zero_at: 2.4, points: 10}
  - {id: restraint, title: Do nothing that is not called for, allow: [], zero_at: 1, points: 20}
  - {title: Acknowledge each alarm within 4 minutes, respond_to: any, within: 4 min, zero_at: 16 min, points: 15}
hints:
  - {text: "Acknowledging mends nothing. Are the centrifuge and both pumps running now, and is the draw as usual?", cost: 5}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: centrifuge_running < 0.5
    for: 1 min
    after: 2 min
    do: restart_centrifuge
    why: It is still standing, so the drawn liquor comes back to bowl 1 with all its grease.
  - {when: bowl1_pump_running < 0.5, for: 1 min, after: 2 min, do: restart_pumps, why: No detergent is reaching bowl 1.}
  - when: bowl1_solids_g_l > 30 and draw1_l_h < 6000
    after: 3 min
    times: 1
    do: set
    inputs: {draw1_l_h: 13000}
    why: The solids are climbing with the centrifuge running, because little is drawn to it.
  - {do: set_mode, mode: auto, why: The recipe will keep the draw there.}
lesson: |
  An acknowledged alarm is still an active one, and one that has returned needs no cure. Check the state of the machine
  itself, and mend the thing that is wrong. A loss need not show in the product.
trends: [scour.grease_recovered_kg_h]
