version: 1
title: The next order on the rinser
description: A heavier fabric carries more caustic than the fixed water can rinse out
level: easy
speed: 6
duration: 1 h
scenario:
  record_every: 10 s
  units:
    rinser:
      parameters: {fabric: calico}
      controller: rinser-fixed
briefing: |
  You have the rinser for an hour. It is washing caustic out of calico at 40 m/min, on a fixed flow of water.
  The next order is sewn on soon, and planning has not said what it is.

  Keep the cloth in specification, and keep it moving. To set the water yourself, take the rinser to manual.
upsets:
  - at: {min: 6 min, max: 12 min}
    do: change_fabric
    fabric: {like: twill, weight_g_m2: {min: 285, max: 310}}
objectives:
  - {title: Keep the cloth under pH 9.5, keep: rinser.exit_ph, below: 9.5, grace: 12 min, zero_at: 25 min, points: 50, essential: true}
  - {title: Acknowledge each alarm within 2 minutes, respond_to: any, within: 2 min, points: 10}
  - {title: Rinse at least 0.85 t of cloth, budget: rinser.fabric_t, at_least: 0.85, zero_at: 0.7, points: 20, essential: true}
  - {title: Use no more than 6.5 L of water for each kg, budget: rinser.water_l_kg, at_most: 6.5, zero_at: 9, points: 20}
hints:
  - {text: Look at the weight on the fabric's ticket., cost: 5}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - {when: fabric_weight_g_m2 > 250, do: set_mode, mode: manual}
  - {do: set, inputs: {water_l_min: 90, speed_m_min: 34}}
trends: [rinser.vessel3_conductivity_ms_cm.measured, rinser.water_l_min, rinser.speed_m_min]
