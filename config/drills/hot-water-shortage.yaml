version: 1
title: Three units on one tank
description: The tank's heater loses most of its power, and the scour's draw starves the rinser and the washer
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
  You have the scour, the rinser and the washer for two hours. All three draw on one hot-water tank, whose heater
  usually gives about 600 kW. The scour's fresh water is its rinse, and what makes up for its draw from bowl 1.

  Keep every product in specification and both lines running. To set a unit's flows yourself, take it to manual.
upsets:
  - {at: {min: 6 min, max: 14 min}, unit: utilities, do: heater_fault, share: {min: 0.28, max: 0.32}, duration: 8 h}
objectives:
  - {title: Keep the tank above 55 °C, keep: utilities.tank_temp_c, above: 55, grace: 10 min, zero_at: 50 min, points: 25, essential: true}
  - {title: Keep the cloth under pH 9.5, keep: rinser.exit_ph, below: 9.5, grace: 5 min, zero_at: 30 min, points: 20, essential: true}
  - title: Keep the grease on the wool under 0.6 %
    keep: scour.residual_grease_pct
    below: 0.6
    grace: 5 min
    zero_at: 30 min
    points: 10
    essential: true
  - {title: Keep bowl 1's solids under 38 g/L, keep: scour.bowl1_solids_g_l, below: 38, grace: 10 min, zero_at: 40 min, points: 10}
  - {title: Settle the washes within 2 K of their aim on average, budget: washer.settled_error_k, at_most: 2, zero_at: 3, points: 10}
  - {title: Scour at least 2.7 t of wool, budget: scour.wool_t, at_least: 2.7, zero_at: 2.2, points: 10, essential: true}
  - {title: Rinse at least 1.5 t of cloth, budget: rinser.fabric_t, at_least: 1.5, zero_at: 1.2, points: 10, essential: true}
  - {title: Acknowledge each alarm within 5 minutes, respond_to: any, within: 5 min, points: 5}
hints:
  - {text: "The tank is cooling and its heater is giving far less than usual. A higher aim cannot help.", cost: 5}
  - {text: "Who draws the most, and who can best do without? The scour's bowls have heaters of their own.", cost: 5}
  - {text: "Take the scour to manual. Cut its rinse to about 700 L/h and its draw to about 8,000 L/h.", cost: 10}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: utilities.tank_temp_c < 63 and utilities.heater_kw < 450
    times: 1
    after: 2 min
    unit: scour
    do: set_mode
    mode: manual
    why: The heater cannot keep up, so the draw must come down. The scour takes most, and heats its own bowls.
  - unit: scour
    do: set
    inputs: {rinse_l_h: 700, draw1_l_h: 8000}
    why: Both flows are made up with fresh water. Bowl 1 has room for more solids for a couple of hours.
lesson: |
  The tank's heater lost about 70 % of its power. The tank holds over an hour's draw, so it cooled slowly, and the alarm
  came long after the time to act. The heater's power and the slope of the temperature told at once.

  The rinser suffers first, because its last vessel has no steam. More water there buys a little time, and drains the
  tank faster. The scour draws most and suffers least, so that is where to save. The saving is a loan: the solids in
  bowl 1 climb, and the draw must go back up when the heater is mended.
trends: [utilities.hot_draw_l_h.measured, utilities.heater_kw.measured]
