version: 1
title: A new lot of crossbred
description: A lot is far greasier than its ticket, and the recipe does not know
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
  The scour is on crossbred wool at 1,500 kg/h, and a new lot of the same type starts soon. The recipe sets the doses
  and the draw from the lot's ticket, and from nothing else. To set them yourself, take the scour to manual.

  Bowl 1 usually holds about 27 g/L of solids. The laboratory samples the wool every half hour and reports 15 minutes
  later. The recipe doses 9.5 kg of detergent for each tonne.
upsets:
  - {at: {min: 8 min, max: 20 min}, do: change_wool, wool: crossbred, grease_factor: {min: 1.55, max: 1.65}}
objectives:
  - title: Keep the grease on the wool under 0.6 %
    keep: scour.residual_grease_pct
    below: 0.6
    grace: 40 min
    zero_at: 110 min
    points: 45
    essential: true
  - {title: Keep the matting index under 1, keep: scour.matting_index, below: 1, grace: 5 min, zero_at: 30 min, points: 15, essential: true}
  - {title: Use no more than 20 kg of detergent for each tonne, budget: scour.detergent_kg_t, at_most: 20, zero_at: 30, points: 15}
  - {title: Acknowledge each alarm within 6 minutes, respond_to: any, within: 6 min, points: 10}
  - {title: Scour at least 4.1 t of wool, budget: scour.wool_t, at_least: 4.1, zero_at: 3.4, points: 15, essential: true}
hints:
  - {text: "The ticket has not changed, but the solids in bowl 1 have. Which would you believe?", cost: 5}
  - {text: "More grease binds more detergent. In manual, double both doses and raise the draw by a third.", cost: 10}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: bowl1_solids_g_l > 30
    for: 2 min
    times: 1
    do: set_mode
    mode: manual
    why: The solids have climbed since the new lot began, so it carries more than its ticket says.
  - do: set
    inputs: {detergent1_kg_h: 18, detergent2_kg_h: 12, draw1_l_h: 18000}
    why: The doses must cover what the extra grease binds and rebuild the reserve. The draw carries that grease away.
lesson: |
  The lot had about 60 % more grease than its ticket. The recipe kept dosing for the ticket, so the extra grease ate
  into the free detergent, and the bowls washed less and less.

  The laboratory is up to 45 minutes behind the wool. The solids meter in bowl 1 moves within minutes of a new lot, and
  is the instrument to act on. Use the laboratory to confirm the correction and to trim it.
trends: [scour.bowl1_solids_g_l.measured, scour.bowl1_free_detergent_g_l, scour.residual_grease_pct.measured, scour.detergent1_kg_h]
