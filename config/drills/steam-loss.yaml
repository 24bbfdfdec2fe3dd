version: 1
title: Twill on a busy boiler
description: The rinser loses its steam, and cool baths rinse more slowly
level: medium
duration: 80 min
speed: 8
scenario:
  record_every: 10 s
  units:
    rinser:
      parameters: {fabric: twill}
      controller: rinser-fixed
briefing: |
  The rinser is on twill at 40 m/min, with a fixed flow of water. Steam heats the first two vessels, and the fresh
  water comes in hot. The boiler house has warned that it is short of a boiler today.

  Keep the cloth in specification. At this speed you would make 1.07 t, and 80 L/min is 6 L for each kg. To set the
  water yourself, first take the rinser to manual.
upsets:
  - {at: {min: 5 min, max: 12 min}, do: steam_loss, share: {min: 0, max: 0.05}, duration: 8 h}
objectives:
  - title: Keep the cloth under pH 9.5
    keep: rinser.exit_ph
    below: 9.5
    grace: 4 min
    zero_at: 25 min
    points: 50
    essential: true
  - {title: Acknowledge each alarm within 3 minutes, respond_to: any, within: 3 min, points: 10}
  - {title: Rinse at least 0.95 t of cloth, budget: rinser.fabric_t, at_least: 0.95, zero_at: 0.8, points: 20, essential: true}
  - {title: Use no more than 6 L of water for each kg, budget: rinser.water_l_kg, at_most: 6, zero_at: 8, points: 20}
hints:
  - {text: "A higher aim cannot bring steam that is not there. What else decides how well the cloth is rinsed?", cost: 5}
  - {text: "Give the cloth more time and more water: about 36 m/min and 70 L/min.", cost: 10}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - on_alarm: rinser.vessel1_temp_c.low
    after: 2 min
    do: set_mode
    mode: manual
    why: The steam reads nothing, so the baths will go on cooling.
  - {do: set, inputs: {speed_m_min: 36, water_l_min: 70}, why: More time and more water make up for the lost heat.}
lesson: |
  The steam failed. In a cool bath the cotton holds its caustic more tightly and lets it out more slowly, so the same
  speed and water no longer reach the same pH.

  The temperature alarm came some twenty minutes before the pH passed its limit. That is the time in which to act. Heat,
  time and water can stand in for each other: slowing down costs cloth, and more flow costs water.
trends: [rinser.vessel1_temp_c.measured, rinser.speed_m_min, rinser.water_l_min]
