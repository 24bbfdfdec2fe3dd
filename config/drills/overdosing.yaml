version: 2
edition: 2
title: Taking over from the night shift
description: Doses left on manual are too high for the next lot, or too low, or just right, or a pump fails
level: medium
duration: 3 h
speed: 18
scenario:
  record_every: 30 s
  units:
    scour:
      parameters: {wool: merino, lot: {grease_factor: 1.4}}
      inputs: {detergent1_kg_h: 26, detergent2_kg_h: 18, draw1_l_h: 21000}
      controller: scour-fixed
briefing: |
  The night shift had trouble with a merino that is far greasier than its ticket. They found settings that suit it, and
  say that all is well now. The lot is nearly through. More of that clip is in the store, among other wool.

  Wool is off-spec if it is greasy, and also if it is matted. Matting is graded every 10 minutes. Bowl 1 has been holding
  about 27 g/L of solids. Needless actions count against you.
upsets:
  - {at: 0, do: set_mode, mode: manual}
causes:
  - name: Lambswool followed, and the doses for merino stayed on
    upsets:
      - {at: &when {min: 12 min, max: 45 min}, do: change_wool, wool: lambswool, grease_factor: {min: 0.9, max: 1.1}}
    rules:
      detergent: {at_most: 15, zero_at: 24}
      restraint: &by_hand
        allow: [set_mode, detergent1_kg_h, detergent2_kg_h, draw1_l_h, wool_feed_kg_h, dump]
        after: scour.change_wool
        zero_at: 2
    signs: |
      The ticket showed less grease, of a kind that binds far less detergent, and the mode read manual. The matting grade
      rose with each sample, while the laboratory's grease only got better. It called for a sixth of the doses, or for
      auto. Once the alarm has sounded, only a dump of bowl 2 is quick.
    last_hint: Lambswool needs about a sixth of these doses. Cut both, and give the scour back to its recipe.
  - name: More of the same merino followed, and the night shift's settings were still right
    upsets:
      - &same {at: *when, do: change_wool, wool: merino, grease_factor: {min: 1.37, max: 1.43}}
    signs: |
      The lot number changed, but the ticket, the solids and the matting grade did not. It called for nothing. In auto
      the recipe would have dosed for the ticket, which is too little for this clip.
    last_hint: The new lot is like the last. Leave the night shift's settings, in manual.
  - name: A still greasier merino followed, and the doses were too low
    upsets:
      - {at: *when, do: change_wool, wool: {like: merino, grease: 0.175, light_grease: 0.035}, grease_factor: {min: 1.28, max: 1.32}}
    rules:
      detergent: {at_most: 48, zero_at: 62}
      restraint: *by_hand
    signs: |
      The ticket showed a third more grease, and the solids in bowl 1 rose. In manual the doses did not follow, and
      the recipe knows nothing of this clip. It called for much more detergent in bowl 1, a little more in bowl 2, and more draw.
    last_hint: The new lot has a third more grease. Dose about 45 and 22 kg/h, raise the draw by half, and stay in manual.
  - name: More of the same merino followed, and the pump of bowl 1 failed twice
    upsets:
      - *same
      - {at: {min: 15 min, max: 60 min}, do: pump_failure, bowl: 1, duration: 8 h}
      - {at: {min: 80 min, max: 100 min}, do: pump_failure, bowl: 1, duration: 8 h}
    rules:
      restraint:
        allow:
          - restart_pumps while bowl1_pump_running < 0.5
          - detergent2_kg_h while bowl1_pump_running < 0.5
          - dump while bowl1_pump_running < 0.5
        zero_at: 2
    signs: |
      The ticket did not change, but the pump's alarm sounded and the dose to bowl 1 read nothing. It called for a
      restart of the pumps after each failure, and for the settings to stay.
    last_hint: The settings are right, but a pump keeps stopping. Restart the pumps each time.
    trends: [scour.bowl1_dose_kg_h.measured]
objectives:
  - {title: Keep the matting index under 1, keep: scour.matting_index, below: 1, grace: 10 min, zero_at: 70 min, points: 25}
  - {title: Keep the grease on the wool under 0.6 %, keep: scour.residual_grease_pct, below: 0.6, grace: 20 min, zero_at: 60 min, points: 25}
  - {id: detergent, title: Use no more detergent than the wool needs, budget: scour.detergent_kg_t, at_most: 31, zero_at: 38, points: 15}
  - {title: Scour at least 4.2 t of wool, budget: scour.wool_t, at_least: 4.2, zero_at: 3.5, points: 10}
  - {id: restraint, title: Do nothing that is not called for, allow: [], zero_at: 1, points: 20}
  - {title: Acknowledge each alarm within 6 minutes, respond_to: any, within: 6 min, zero_at: 24 min, points: 5}
hints:
  - {text: "Look at the unit's mode. Has the ticket changed, and have the doses? Is each dose arriving?", cost: 5}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: ticket_grease_pct < 10
    after: 5 min
    do: set
    inputs: {detergent1_kg_h: 4, detergent2_kg_h: 2.5}
    why: The new ticket has less grease, of a kind that binds far less detergent, and in manual the doses have not moved.
  - {do: set_mode, mode: auto, why: The recipe will follow the next lot by itself.}
  - when: ticket_grease_pct > 16
    after: 5 min
    do: set
    inputs: {detergent1_kg_h: 46, detergent2_kg_h: 22, draw1_l_h: 30000}
    why: The new ticket has a third more grease, and in manual nothing has followed it.
  - {when: bowl1_pump_running < 0.5, after: 3 min, do: restart_pumps, why: No detergent is reaching bowl 1.}
lesson: |
  At a handover, look for what is in manual, and ask why. Such settings are right for one wool, and do not follow the
  next. Too little detergent leaves grease. Too much stays free in the bowls and mats the wool, and no instrument reads it.
trends: [scour.ticket_grease_pct.measured, scour.bowl2_free_detergent_g_l, scour.detergent2_kg_h]
