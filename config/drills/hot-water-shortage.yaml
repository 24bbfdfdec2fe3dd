version: 2
edition: 2
title: Three units on one tank
description: The tank cools, from a failed heater, a lowered aim, an open valve or a short wash-down
level: hard
duration: 2 h
speed: 12
scenario:
  record_every: 20 s
  units:
    scour: {parameters: {wool: crossbred}, controller: scour-fixed}
    rinser: {parameters: {fabric: twill}, controller: rinser-fixed}
    washer: {parameters: {cycle_min: 30, wash_time_min: 10}, controller: washer-p}
    utilities: {}
briefing: |
  You have the scour, the rinser and the washer for two hours. All three draw on one hot-water tank, whose aim is 68 °C.
  Its heater usually gives about 600 kW of its 1,000. The scour's fresh water is its rinse, and what makes up for its
  draw from bowl 1. The rinser takes 61 L/min. Others on the site use the tank too, and can reach your controls.

  Keep every product in specification and both lines running. To set a unit's flows yourself, take it to manual. Needless
  actions count against you.
causes:
  - name: The tank's heater lost most of its power
    upsets:
      - {at: {min: 6 min, max: 14 min}, unit: utilities, do: heater_fault, share: {min: 0.28, max: 0.32}, duration: 8 h}
    rules:
      restraint:
        allow: [scour.set_mode, rinser.set_mode, rinse_l_h, draw1_l_h, wool_feed_kg_h, water_l_min, speed_m_min]
        after: utilities.heater_fault
        zero_at: 2
    signs: |
      The tank cooled while its heater gave half its usual power, with the aim and the draw as usual. The rinser suffers
      first, because its last vessel has no steam. The scour draws most and heats its own bowls, so it called for a cut
      there. That saving is a loan: the solids in bowl 1 climb until the draw goes back up.
    last_hint: The heater has failed. Take the scour to manual. Cut its rinse to about 700 L/h and its draw to about 8,000 L/h.
  - name: A wash-down drew hot water for a few minutes
    upsets:
      - {at: &when {min: 6 min, max: 30 min}, unit: utilities, do: outside_draw, flow_l_min: {min: 180, max: 230}, duration: {min: 5 min, max: 8 min}}
    signs: |
      The draw doubled and the heater went to full power, but no unit of yours was taking more. The tank lost only a few
      degrees, far from its limit, and recovered when the draw ended. It called for nothing.
    last_hint: The heater is sound, and the extra draw is brief and not yours. Leave the plant alone.
  - name: An energy-saving timer turned the tank's aim down, twice
    upsets:
      - {at: {min: 6 min, max: 20 min}, unit: utilities, do: set, inputs: {tank_aim_c: 40}}
      - {at: {min: 50 min, max: 62 min}, unit: utilities, do: set, inputs: {tank_aim_c: 40}}
    rules:
      restraint: {allow: [tank_aim_c while utilities.tank_aim_c < 65], zero_at: 2}
    signs: |
      The tank cooled and its heater gave nothing at all, as if it had failed. But the aim read 40 °C. It called for the
      aim to go back to 68 °C each time, and for no cut to any unit.
    last_hint: Look at the tank's aim, and put it back to 68 °C. Keep an eye on it.
    trends: [utilities.tank_aim_c]
  - name: Someone opened the rinser's water to flush it, and left it in manual
    upsets:
      - {at: 5 min, unit: rinser, do: set_mode, mode: manual}
      - {at: *when, unit: rinser, do: set, inputs: {water_l_min: {min: 320, max: 380}}}
    rules:
      restraint: {allow: [rinser.set_mode, water_l_min], after: rinser.set_mode, zero_at: 2}
    signs: |
      The draw more than doubled and the heater went to full power, as for a wash-down. But it went on, and the rinser's
      own meter showed where the water went. It called for the rinser's water to go back to 61 L/min.
    last_hint: Look at the rinser's water and its mode. Set 61 L/min, and go back to auto.
    trends: [rinser.water_l_min]
objectives:
  - {title: Keep the tank above 55 °C, keep: utilities.tank_temp_c, above: 55, grace: 10 min, zero_at: 35 min, points: 20}
  - {title: Keep the cloth under pH 9.5, keep: rinser.exit_ph, below: 9.5, grace: 5 min, zero_at: 30 min, points: 15}
  - {title: Keep the grease on the wool under 0.6 %, keep: scour.residual_grease_pct, below: 0.6, grace: 5 min, zero_at: 30 min, points: 10}
  - {title: Keep bowl 1's solids under 38 g/L, keep: scour.bowl1_solids_g_l, below: 38, grace: 10 min, zero_at: 60 min, points: 5}
  - {title: Settle the washes within 2 K of their aim on average, budget: washer.settled_error_k, at_most: 2, zero_at: 5, points: 5}
  - {title: Scour at least 2.7 t of wool, budget: scour.wool_t, at_least: 2.7, zero_at: 2.2, points: 8}
  - {title: Rinse at least 1.5 t of cloth, budget: rinser.fabric_t, at_least: 1.5, zero_at: 1.2, points: 7}
  - {title: Keep the tank's aim between 65 and 75 °C, keep: utilities.tank_aim_c, above: 65, below: 75, grace: 25 min, zero_at: 45 min, points: 5}
  - {id: restraint, title: Do nothing that is not called for, allow: [], zero_at: 1, points: 20}
  - {title: Acknowledge each alarm within 5 minutes, respond_to: any, within: 5 min, zero_at: 20 min, points: 5}
hints:
  - {text: "Is less heat going into the tank, or more water coming out? Look at the heater, the aim and the draw.", cost: 5}
  - {text: "Who draws the most just now, and who can best do without?", cost: 5}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: utilities.tank_temp_c < 63 and utilities.heater_kw < 450 and utilities.tank_aim_c > 65
    for: 30 s
    times: 1
    after: 90 s
    unit: scour
    do: set_mode
    mode: manual
    why: The heater cannot keep up, so the draw must come down. The scour takes most, and heats its own bowls.
  - unit: scour
    do: set
    inputs: {rinse_l_h: 700, draw1_l_h: 8000}
    why: Both flows are made up with fresh water. Bowl 1 has room for more solids for a couple of hours.
  - when: utilities.tank_temp_c < 63 and utilities.tank_aim_c < 65
    after: 2 min
    unit: utilities
    do: set
    inputs: {tank_aim_c: 68}
    why: The heater is off only because the aim is under the tank's temperature.
  - when: utilities.tank_temp_c < 63 and rinser.water_l_min > 150
    times: 1
    after: 2 min
    unit: rinser
    do: set
    inputs: {water_l_min: 61}
    why: The heater is at full power, and the rinser is taking five times its water.
  - {unit: rinser, do: set_mode, mode: auto, why: Its controller will hold that flow.}
lesson: |
  The tank holds over an hour's draw, so it cools slowly, and its alarm comes long after the time to act. The heater's
  power, the aim and the draw tell at once why it cools. Save where it hurts least, and only if you must.
trends: [utilities.hot_draw_l_h.measured, utilities.heater_kw.measured]
