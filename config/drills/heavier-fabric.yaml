version: 1
title: The next order on the rinser
description: A heavier fabric carries more caustic than the fixed water can rinse out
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
  You have the rinser for an hour. It is washing caustic out of calico at 40 m/min, on a fixed flow of water. The next
  order is sewn on soon, and planning has not said what it is.

  Keep the cloth in specification, and keep it moving: the plan has about a tenth to spare at this speed, and room for
  about 100 L/min. To set the water yourself, first take the rinser to manual.
upsets:
  - at: {min: 5 min, max: 10 min}
    do: change_fabric
    fabric: {like: twill, weight_g_m2: {min: 305, max: 330}}
objectives:
  - title: Keep the cloth under pH 9.5
    keep: rinser.exit_ph
    below: 9.5
    grace: 5 min
    zero_at: 22 min
    points: 50
    essential: true
  - {title: Acknowledge each alarm within 2 minutes, respond_to: any, within: 2 min, points: 10}
  - {title: Rinse at least 0.95 t of cloth, budget: rinser.fabric_t, at_least: 0.95, zero_at: 0.75, points: 20, essential: true}
  - {title: Use no more than 6 L of water for each kg, budget: rinser.water_l_kg, at_most: 6, zero_at: 8, points: 20}
hints:
  - {text: "Look at the fabric's weight, and at what the conductivity of vessel 2 has done since it changed.", cost: 5}
  - {text: "Twice the cloth brings in twice the caustic. Go to manual, and try about 90 L/min.", cost: 10}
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
lesson: |
  The new twill weighs over twice as much as the calico, and so carries about twice the caustic liquor into the machine.
  What counts is the water for each kilogram of cloth, and the fixed flow halved it.

  The pH is the last instrument to know, because the baths take many minutes to load up. The fabric's ticket tells at
  once, and the conductivity of vessel 2 within a few minutes. Act on those, and no cloth is spoiled.
trends: [rinser.vessel2_conductivity_ms_cm.measured, rinser.water_l_min, rinser.water_l_kg]
