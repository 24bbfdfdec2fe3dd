version: 2
edition: 2
title: Twill under automatic control
description: The controller's probe reads low, reads high or tells the truth, or the loop is left in manual
level: medium
duration: 1 h
speed: 6
scenario:
  record_every: 10 s
  units:
    rinser:
      parameters: {fabric: twill}
      controller: rinser-pi
briefing: |
  The rinser is on 210 g/m² twill at 40 m/min, and another order may follow. A controller moves the water to hold the
  conductivity of vessel 2. On this cloth it usually settles near 65 L/min, which is about 5 L for each kg.

  Keep the cloth in specification, without wasting water. Leave the controller to its work while it does it well:
  needless actions count against you, and so does needless manual.
causes:
  - name: The probe in vessel 2 drifted low, and the controller starved the rinser
    upsets:
      - {at: {min: 5 min, max: 14 min}, do: sensor_fault, tag: &probe vessel2_conductivity_ms_cm, fault: drift, size: {min: -80, max: -55}}
    rules:
      restraint: &by_hand {allow: [set_mode, water_l_min, speed_m_min], after: rinser.sensor_fault, zero_at: 2}
    signs: |
      The water fell although the ticket and the speed were as before. Vessels 1 and 3 grew dirtier while vessel 2,
      between them, did not, which cannot be. It called for manual, at about 70 L/min.
    last_hint: The probe in vessel 2 reads low. Go to manual and set about 70 L/min.
  - name: A lighter cloth came, and the controller was right to cut the water
    upsets:
      - {at: {min: 5 min, max: 14 min}, do: change_fabric, fabric: {like: java-print, weight_g_m2: {min: 120, max: 135}}}
    signs: |
      The water fell, as it does for a fouled probe. But the ticket showed a much lighter cloth just before, and the pH
      went down and not up. It called for nothing.
    last_hint: The ticket explains the lower flow, and the pH is good. Leave the controller alone.
  - name: A fitter left the loop in manual, and a heavier cloth came
    upsets:
      - {at: {min: 3 min, max: 6 min}, do: set_mode, mode: manual}
      - {at: {min: 7 min, max: 16 min}, do: change_fabric, fabric: {like: twill, weight_g_m2: {min: 385, max: 400}}}
    rules:
      restraint: {allow: [set_mode, water_l_min, speed_m_min], after: rinser.set_mode, zero_at: 2}
    signs: |
      The ticket showed nearly twice the weight, and all three vessels grew dirtier together, so the probe was honest.
      The water did not follow, and the mode read manual. It called for auto, or for about 115 L/min by hand.
    last_hint: The probe is right, but the loop is in manual. Set about 115 L/min, and go back to auto.
  - name: The probe in vessel 2 drifted high, and the controller flooded a light cloth
    upsets:
      - {at: {min: 3 min, max: 6 min}, do: change_fabric, fabric: {like: java-print, width_m: 1.4, weight_g_m2: {min: 90, max: 100}}}
      - {at: {min: 7 min, max: 14 min}, do: sensor_fault, tag: *probe, fault: drift, size: {min: 70, max: 90}}
    rules: {restraint: *by_hand}
    signs: |
      The ticket showed a light cloth, yet the water climbed to its limit. Vessels 1 and 3 grew cleaner while vessel 2,
      between them, grew dirtier, which cannot be. It called for manual, at about 27 L/min.
    last_hint: The probe in vessel 2 reads high. Go to manual and set about 27 L/min for this light cloth.
objectives:
  - {title: Keep the cloth under pH 9.5, keep: rinser.exit_ph, below: 9.5, grace: 4 min, zero_at: 16 min, points: 30}
  - {title: Use 2 to 6 L of water for each kg, keep: rinser.water_l_kg, above: 2, below: 6, grace: 16 min, zero_at: 30 min, points: 25}
  - {title: Keep the cloth at 35 m/min or more, keep: rinser.fabric_speed_m_min, above: 34.9, grace: 5 min, zero_at: 15 min, points: 15}
  - {title: "Keep the baths' aim at 80 °C or under, to save steam", keep: rinser.bath_aim_c, below: 80, grace: 3 min, zero_at: 12 min, points: 5}
  - {id: restraint, title: Do nothing that is not called for, allow: [], zero_at: 1, points: 20}
  - {title: Acknowledge each alarm within 2 minutes, respond_to: any, within: 2 min, zero_at: 8 min, points: 5}
hints:
  - {text: "Does the water suit the cloth on the ticket, at about 5 L for each kg?", cost: 5}
  - {text: "Vessel 2 lies between vessels 1 and 3. Do the three conductivities tell one story?", cost: 5}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: fabric_weight_g_m2 > 200 and water_l_min < 45 and vessel1_conductivity_ms_cm > 350
    for: 1 min
    times: 1
    do: set_mode
    mode: manual
    why: The water has fallen and vessel 1 is loading up, on the same cloth. The controller is following a false reading.
  - {do: set, inputs: {water_l_min: 72}, why: "This cloth's usual flow, and a little more to clear the baths."}
  - when: fabric_weight_g_m2 > 300 and water_l_min < 75
    for: 3 min
    times: 1
    do: set
    inputs: {water_l_min: 115}
    why: The cloth is far heavier and the baths are loading up, but the water has not moved.
  - {do: set_mode, mode: auto, why: "The probe agrees with its neighbours, so the controller can have the loop back."}
  - when: fabric_weight_g_m2 < 150 and water_l_min > 50 and vessel2_conductivity_ms_cm > 10.5
    for: 2 min
    times: 1
    do: set_mode
    mode: manual
    why: The water is climbing on a light cloth, and only vessel 2 says that it should.
  - {do: set, inputs: {water_l_min: 27}, why: About 5 L for each kg of this cloth.}
lesson: |
  A controller hides a fault in its own sensor, and shows it in its output. When the output moves, or fails to, look for
  a cause in the process, and check the reading against its neighbours. Go to manual only if they disagree.
trends: [rinser.vessel2_conductivity_ms_cm.measured, rinser.vessel2_conductivity_ms_cm, rinser.fabric_weight_g_m2.measured, rinser.water_l_min]
