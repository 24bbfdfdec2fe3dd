version: 1
title: Taking over from the night shift
description: Doses left on manual for merino mat the lambswool that follows
level: medium
duration: 3 h
speed: 18
scenario:
  record_every: 30 s
  units:
    scour:
      parameters: {wool: merino}
      inputs: {detergent1_kg_h: 22, detergent2_kg_h: 16}
      controller: scour-fixed
briefing: |
  The night shift had trouble with greasy merino, and says that all is well now. The merino is nearly through, and a
  lot of lambswool follows it.

  Wool is off-spec if it is greasy, and also if it is matted. Matting is graded every 10 minutes.
upsets:
  - {at: 0, do: set_mode, mode: manual}
  - {at: {min: 12 min, max: 30 min}, do: change_wool, wool: lambswool, grease_factor: {min: 0.9, max: 1.1}}
objectives:
  - title: Keep the matting index under 1
    keep: scour.matting_index
    below: 1
    grace: 10 min
    zero_at: 70 min
    points: 40
    essential: true
  - title: Keep the grease on the wool under 0.6 %
    keep: scour.residual_grease_pct
    below: 0.6
    grace: 5 min
    zero_at: 40 min
    points: 20
    essential: true
  - {title: Use no more than 13 kg of detergent for each tonne, budget: scour.detergent_kg_t, at_most: 13, zero_at: 22, points: 20}
  - {title: Acknowledge each alarm within 6 minutes, respond_to: any, within: 6 min, points: 5}
  - {title: Scour at least 4.2 t of wool, budget: scour.wool_t, at_least: 4.2, zero_at: 3.5, points: 15, essential: true}
hints:
  - {text: "The wool has changed. Have the doses? Look at the unit's mode.", cost: 5}
  - {text: "Lambswool needs about a fifth of merino's detergent. Cut both doses, or give the scour back to its recipe.", cost: 10}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: ticket_grease_pct < 10
    after: 5 min
    do: set
    inputs: {detergent1_kg_h: 4, detergent2_kg_h: 2.5}
    why: The new ticket has less grease, of a kind that binds far less detergent, and in manual the doses have not moved.
  - {do: set_mode, mode: auto, why: The recipe will follow the next lot by itself.}
lesson: |
  The night shift left the scour in manual, with doses for a greasy merino. Lambswool binds a small part of that, so
  the rest stayed free in the bowls, and free detergent mats wool, above all in bowl 2.

  No instrument reads free detergent, and the laboratory's grease only got better. The signs were the mode, the ticket
  and a matting grade that rose with each sample. A surplus takes an hour or more to wash out, so once the alarm has
  sounded only a dump of bowl 2 is quick. At a handover, look for what is in manual.
trends: [scour.bowl2_free_detergent_g_l, scour.detergent2_kg_h]
