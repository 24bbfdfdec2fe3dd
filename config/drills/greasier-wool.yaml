version: 2
edition: 2
title: A new lot on the scour
description: A lot is greasier or leaner than its ticket, or just as it says, or a pump fails
level: medium
duration: 3 h
speed: 18
scenario:
  record_every: 30 s
  units:
    scour:
      parameters: {wool: crossbred}
      controller: scour-fixed
briefing: |
  The scour is on crossbred wool at 1,500 kg/h, and a new lot starts soon. The recipe sets the doses and the draw from
  the lot's ticket, and from nothing else. To set them yourself, take the scour to manual.

  Bowl 1 holds about 27 g/L of solids on crossbred, and about 30 on dirtier types. The laboratory samples the wool every
  half hour and reports 15 minutes later. Detergent is dear, so dose for the wool that you really have. Needless actions
  count against you.
causes:
  - name: The lot was 60 % greasier than its ticket
    upsets:
      - {at: &when {min: 8 min, max: 30 min}, do: change_wool, wool: crossbred, grease_factor: {min: 1.55, max: 1.65}}
    rules:
      detergent: {at_most: 20, zero_at: 28}
      restraint: &by_hand
        allow: [set_mode, detergent1_kg_h, detergent2_kg_h, draw1_l_h, wool_feed_kg_h, dump while bowl1_solids_g_l > 33]
        after: scour.change_wool
        zero_at: 2
    signs: |
      The ticket was as before, yet the solids in bowl 1 climbed within minutes of the new lot. The extra grease ate into
      the free detergent. It called for about twice the doses, and a third more draw.
    last_hint: More grease binds more detergent. In manual, double both doses and raise the draw by a third.
  - name: The lot was a dirtier type, just as its ticket said
    upsets:
      - {at: *when, do: change_wool, wool: pieces, grease_factor: {min: 0.95, max: 1.02}}
    rules:
      detergent: {at_most: 12.8, zero_at: 16}
    signs: |
      The solids rose to about 30 g/L and levelled off. The ticket had changed too, and the recipe had raised the doses
      with it. The laboratory's results stayed good. It called for nothing.
    last_hint: The ticket explains the solids, and the recipe has followed it. Leave it in auto.
    trends: [scour.ticket_dirt_pct.measured]
  - name: The lot had half the grease of its ticket
    upsets:
      - {at: *when, do: change_wool, wool: crossbred, grease_factor: {min: 0.4, max: 0.48}}
    rules:
      detergent: {at_most: 7.3, zero_at: 9}
      restraint: *by_hand
    signs: |
      The ticket was as before and both pumps ran, yet the solids in bowl 1 fell, and the laboratory found the wool far
      cleaner than it need be. No alarm sounds for waste. It called for about half the doses.
    last_hint: The lot is lean. In manual, halve both doses.
  - name: The lot was as its ticket said, but the pump of bowl 1 failed twice
    upsets:
      - {at: *when, do: change_wool, wool: crossbred}
      - {at: {min: 15 min, max: 50 min}, do: pump_failure, bowl: 1, duration: 8 h}
      - {at: {min: 70 min, max: 85 min}, do: pump_failure, bowl: 1, duration: 8 h}
    rules:
      grease: {grace: 10 min, zero_at: 40 min}
      restraint:
        allow:
          - restart_pumps while bowl1_pump_running < 0.5
          - set_mode while bowl1_pump_running < 0.5
          - detergent2_kg_h while bowl1_pump_running < 0.5
          - dump while bowl1_pump_running < 0.5
        zero_at: 2
    signs: |
      The pump's alarm sounded, and the dose to bowl 1 read nothing. Left alone, the solids fall as they do for a lean
      lot, but because the grease stays on the wool. It called for a restart of the pumps after each failure.
    last_hint: No setting helps a pump that has stopped. Restart the pumps, and watch for it again.
    trends: [scour.bowl1_dose_kg_h.measured]
objectives:
  - {id: grease, title: Keep the grease on the wool under 0.6 %, keep: scour.residual_grease_pct, below: 0.6, grace: 40 min, zero_at: 100 min, points: 30}
  - {title: Keep the matting index under 1, keep: scour.matting_index, below: 1, grace: 5 min, zero_at: 30 min, points: 10}
  - {id: detergent, title: Use no more detergent than the wool needs, budget: scour.detergent_kg_t, at_most: 10.5, zero_at: 14, points: 20}
  - {title: Scour at least 4.1 t of wool, budget: scour.wool_t, at_least: 4.1, zero_at: 3.4, points: 15}
  - {id: restraint, title: Do nothing that is not called for, allow: [], zero_at: 1, points: 20}
  - {title: Acknowledge each alarm within 6 minutes, respond_to: any, within: 6 min, zero_at: 24 min, points: 5}
hints:
  - {text: "Do the solids in bowl 1 agree with the new ticket? Is each dose arriving?", cost: 5}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: bowl1_solids_g_l > 30 and ticket_dirt_pct < 14
    for: 2 min
    times: 1
    do: set_mode
    mode: manual
    why: The solids have climbed since the new lot began, so it carries more than its ticket says.
  - do: set
    inputs: {detergent1_kg_h: 18, detergent2_kg_h: 12, draw1_l_h: 18000}
    why: The doses must cover what the extra grease binds and rebuild the reserve. The draw carries that grease away.
  - when: bowl1_solids_g_l < 23 and bowl1_pump_running > 0.5
    for: 5 min
    times: 1
    do: set_mode
    mode: manual
    why: The solids have fallen since the new lot began, with the doses arriving, so it carries less than its ticket says.
  - {do: set, inputs: {detergent1_kg_h: 4.5, detergent2_kg_h: 3}, why: Half the grease binds half the detergent.}
  - {when: bowl1_pump_running < 0.5, after: 3 min, do: restart_pumps, why: No detergent is reaching bowl 1.}
lesson: |
  The laboratory is up to 45 minutes behind the wool. The solids meter in bowl 1 moves within minutes of a new lot. Hold it
  against the ticket: where they disagree, believe the meter, and use the laboratory to confirm and to trim.
trends: [scour.bowl1_solids_g_l.measured, scour.bowl1_free_detergent_g_l, scour.detergent1_kg_h]
