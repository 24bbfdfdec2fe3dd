version: 2
edition: 2
title: The next order on the rinser
description: The next order needs more water, or less, or the same, or its seam tears
level: easy
duration: 1 h
speed: 6
scenario:
  record_every: 10 s
  units:
    rinser:
      parameters: {fabric: calico}
      controller: rinser-fixed
briefing: |
  You have the rinser for an hour. It is washing caustic out of 150 g/m² calico at 40 m/min, on a fixed 61 L/min of
  water. That is about 6 L for each kg of cloth. The next order is sewn on soon, and planning has not said what it is.

  Keep the cloth in specification and moving, and waste no water. To set the water yourself, first take the rinser to
  manual. Look before you act: needless actions count against you.
causes:
  - name: The next order was twice as heavy
    upsets:
      - {at: &when {min: 5 min, max: 22 min}, do: change_fabric, fabric: {like: twill, weight_g_m2: {min: 305, max: 330}}}
    rules:
      restraint: &flows {allow: [set_mode, water_l_min, speed_m_min], after: rinser.change_fabric, zero_at: 2}
    signs: |
      The ticket showed twice the weight at once, and the conductivity of vessel 2 climbed within minutes. Twice the
      cloth brings twice the caustic, and the fixed flow gave it half the water. It called for about 90 L/min.
    last_hint: Twice the cloth brings in twice the caustic. Go to manual, and try about 90 L/min.
  - name: The next order was much like the last, and needed nothing
    upsets:
      - {at: *when, do: change_fabric, fabric: {like: calico, weight_g_m2: {min: 155, max: 170}}}
    signs: |
      The ticket showed about the same weight, and the conductivities hardly moved. The fixed flow still gave each
      kilogram over 5 L. It called for watching, and nothing more.
    last_hint: The new cloth weighs about the same as the old. Leave the settings as they are.
  - name: The next order was half as heavy
    upsets:
      - {at: *when, do: change_fabric, fabric: {like: java-print, width_m: 1.4, weight_g_m2: {min: 80, max: 95}}}
    rules: {restraint: *flows}
    signs: |
      The ticket showed a lighter and narrower cloth, and the conductivity of vessel 2 fell. No alarm sounds for waste,
      but the fixed flow gave each kilogram about 12 L. It called for about 28 L/min.
    last_hint: Half the cloth needs half the water. Go to manual, and try about 28 L/min.
  - name: A seam tore, and the cloth stood still
    upsets:
      - {at: {min: 4 min, max: 9 min}, do: change_fabric, fabric: {like: calico, weight_g_m2: {min: 155, max: 170}}}
      - {at: {min: 10 min, max: 30 min}, do: stop, duration: 8 h}
    rules:
      restraint: {allow: [restart while running < 0.5], zero_at: 2}
    signs: |
      The conductivities fell, as they do for a light cloth, but the ticket's weight was as before and the fabric's
      speed read 0. A stop raises no alarm. It called for a restart, and no change to the water.
    last_hint: The cloth is not moving. Restart it.
objectives:
  - {title: Keep the cloth under pH 9.5, keep: rinser.exit_ph, below: 9.5, grace: 5 min, zero_at: 18 min, points: 30}
  - {title: Use no more than 7 L of water for each kg, keep: rinser.water_l_kg, below: 7, grace: 8 min, zero_at: 22 min, points: 20}
  - {title: Keep the cloth at 35 m/min or more, keep: rinser.fabric_speed_m_min, above: 34.9, grace: 5 min, zero_at: 15 min, points: 20}
  - {title: "Keep the baths' aim at 80 °C or under, to save steam", keep: rinser.bath_aim_c, below: 80, grace: 3 min, zero_at: 12 min, points: 5}
  - {id: restraint, title: Do nothing that is not called for, allow: [], zero_at: 1, points: 20}
  - {title: Acknowledge each alarm within 2 minutes, respond_to: any, within: 2 min, zero_at: 8 min, points: 5}
hints:
  - {text: "Look at the fabric's ticket and its speed, and at what the conductivity of vessel 2 has done.", cost: 5}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: fabric_weight_g_m2 > 250
    after: 2 min
    do: set_mode
    mode: manual
    why: The ticket shows twice the weight, and the controller holds one flow whatever the cloth.
  - do: set
    inputs: {water_l_min: 90, speed_m_min: 37}
    why: Water must follow the weight of cloth that passes. A little less speed gives the thicker yarn more time.
  - {when: fabric_weight_g_m2 < 110, after: 2 min, do: set_mode, mode: manual, why: The ticket shows half the cloth.}
  - {do: set, inputs: {water_l_min: 28}, why: That is the same water for each kilogram as before.}
  - {when: running < 0.5, after: 2 min, do: restart, why: "The cloth has stopped, and the seam has been sewn again."}
lesson: |
  What counts is the water for each kilogram of cloth. The pH is the last instrument to know, because the baths take
  many minutes to load up. The fabric's ticket tells at once, and the conductivity of vessel 2 within a few minutes.
trends: [rinser.fabric_weight_g_m2.measured, rinser.vessel2_conductivity_ms_cm.measured, rinser.water_l_min]
