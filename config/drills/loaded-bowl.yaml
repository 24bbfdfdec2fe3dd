version: 2
edition: 2
title: After the hopper clean
description: The solids in bowl 1 rise, from sludge, stirred dirt, a stopped centrifuge or a dirty lot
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

  Bowl 1 holds 6,000 L, and usually about 27 g/L of solids. Up to 38 does no harm. The laboratory samples the wool every
  half hour and reports 15 minutes later, so do not wait for it. Water is dear, and needless actions count against you.
causes:
  - name: Greasy sludge washed back into bowl 1
    upsets:
      - {at: &when {min: 8 min, max: 35 min}, do: load_bowl, bowl: 1, light_grease_kg: {min: 230, max: 280}, dirt_kg: {min: 40, max: 80}}
    rules:
      water: {at_most: 11.6, zero_at: 13}
      restraint: {allow: [dump while bowl1_solids_g_l > 33, set_mode, draw1_l_h, detergent1_kg_h, detergent2_kg_h], after: scour.load_bowl, zero_at: 2}
    signs: |
      The solids jumped to over twice their usual level within minutes, with the centrifuge running and no new lot. Such
      grease is beyond the centrifuge, and binds all the free detergent. It called for a dump of two thirds of the bowl,
      with a shot: without one, the bowl looks clean and still does not wash.
    last_hint: Dump about 4,000 L of bowl 1, with a shot of about 4 kg of detergent.
    trends: [scour.bowl1_free_detergent_g_l]
  - name: Some dirt was stirred up, and settled again by itself
    upsets:
      - {at: *when, do: load_bowl, bowl: 1, light_grease_kg: 5, dirt_kg: {min: 40, max: 52}}
    signs: |
      The solids jumped, but stayed under 38 g/L, and were falling again within minutes. It called for nothing. A dump
      would have thrown away hot water and detergent.
    last_hint: The solids are under their limit and will fall. Leave the bowl alone.
  - name: The centrifuge tripped, twice
    upsets:
      - {at: {min: 8 min, max: 25 min}, do: centrifuge_trip, duration: 8 h}
      - {at: {min: 40 min, max: 50 min}, do: centrifuge_trip, duration: 8 h}
    rules:
      restraint:
        allow:
          - restart_centrifuge while centrifuge_running < 0.5
          - set_mode while centrifuge_running < 0.5
          - draw1_l_h while centrifuge_running < 0.5
          - dump while bowl1_solids_g_l > 38
        zero_at: 2
    signs: |
      The solids rose in a ramp and not a step, and the centrifuge showed as stopped. It called for a restart after each
      trip. A dump would only have bought a few minutes.
    last_hint: Restart the centrifuge when it shows as stopped. What has tripped once may trip again.
  - name: A new lot was three times as dirty as its ticket
    upsets:
      - {at: {min: 5 min, max: 15 min}, do: change_wool, wool: {like: crossbred, dirt: 0.145}, dirt_factor: {min: 2.9, max: 3}}
    rules:
      water: {at_most: 20.5, zero_at: 24}
      restraint: {allow: [dump while bowl1_solids_g_l > 33, set_mode, draw1_l_h, detergent1_kg_h, detergent2_kg_h], after: scour.change_wool, zero_at: 2}
    signs: |
      The lot number changed, and from then on the solids rose in a ramp, with the centrifuge running. What keeps coming
      must keep being taken out. It called for nearly twice the draw, and more detergent, and not for a dump.
    last_hint: The new lot is dirty. In manual, raise the draw to about 25,000 L/h and nearly double the doses.
    trends: [scour.lot_number.measured, scour.draw1_l_h]
objectives:
  - {title: Keep the grease on the wool under 0.6 %, keep: scour.residual_grease_pct, below: 0.6, grace: 22 min, zero_at: 45 min, points: 25}
  - {title: Keep bowl 1's solids under 38 g/L, keep: scour.bowl1_solids_g_l, below: 38, grace: 12 min, zero_at: 30 min, points: 20}
  - {title: Keep the centrifuge running, keep: scour.centrifuge_running, above: 0.5, grace: 14 min, zero_at: 32 min, points: 5}
  - {id: water, title: Use no more water than the trouble needs, budget: scour.water_l_kg, at_most: 9.5, zero_at: 11, points: 15}
  - {title: "Keep the feed between 1,300 and 1,800 kg/h", keep: scour.wool_feed_kg_h, above: 1300, below: 1800, grace: 10 min, zero_at: 30 min, points: 10}
  - {id: restraint, title: Do nothing that is not called for, allow: [], zero_at: 1, points: 20}
  - {title: Acknowledge each alarm within 4 minutes, respond_to: any, within: 4 min, zero_at: 16 min, points: 5}
hints:
  - {text: "Did the solids rise in a step or in a ramp, and how far? Is the centrifuge running? Has the lot changed?", cost: 5}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: bowl1_solids_g_l > 50 and centrifuge_running > 0.5
    after: 2 min
    times: 1
    do: dump
    bowl: 1
    volume_l: 4000
    detergent_kg: 4
    why: A large step in the solids is sludge. Two thirds of the bowl brings them to normal, and the shot replaces the detergent.
  - {when: centrifuge_running < 0.5, after: 3 min, do: restart_centrifuge, why: Nothing else takes the grease out of the draw.}
  - when: lot_number > 1 and bowl1_solids_g_l > 33
    for: 2 min
    times: 1
    do: set_mode
    mode: manual
    why: The solids have climbed ever since the new lot began, and the recipe knows only the ticket.
  - {do: set, inputs: {draw1_l_h: 25000, detergent1_kg_h: 16, detergent2_kg_h: 11}, why: More draw takes the dirt out as it comes.}
lesson: |
  The shape of the rise tells its cause. A step is something that fell in once: dump it if it is large, and size the dump
  from the meter. A ramp is something that keeps coming, or is no longer taken out, and no dump cures that.
