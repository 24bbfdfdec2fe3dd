version: 2
edition: 2
title: Twill on a busy boiler
description: Vessel 1 reads cool, for want of steam, a lowered aim, a faster line or a bad thermometer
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
  The rinser is on twill at 40 m/min, with a fixed 61 L/min of water. About 60 kW of steam heats the first two vessels
  towards 75 °C. The boiler house is short of a boiler today, and other people can reach your set points.

  Keep the cloth in specification. At this speed 80 L/min is 6 L for each kg. To set the water yourself, first take the
  rinser to manual. Find the cause before you act: needless actions count against you.
causes:
  - name: The steam failed
    upsets:
      - {at: &when {min: 5 min, max: 20 min}, do: steam_loss, share: {min: 0, max: 0.05}, duration: 8 h}
    rules:
      restraint: {allow: [set_mode, water_l_min, speed_m_min], after: rinser.steam_loss, zero_at: 2}
      pace: {above: 31.9}
    signs: |
      The steam read nothing with the aim still at 75 °C, and both heated vessels cooled. The temperature alarm came
      some twenty minutes before the pH passed its limit. It called for more time and water: about 36 m/min and 70 L/min.
    last_hint: "There is no steam. Give the cloth more time and more water: about 36 m/min and 70 L/min."
  - name: The thermometer of vessel 1 drifted low, and the baths were hot all along
    upsets:
      - {at: *when, do: sensor_fault, tag: vessel1_temp_c, fault: drift, size: {min: -40, max: -25}}
    signs: |
      Vessel 1 read ever cooler, but the steam, the temperature of vessel 2 and the pH did not move. A bath that really
      cooled would have shown in all three. It called for an acknowledgement and a word to the instrument fitter.
    last_hint: Only one thermometer says that anything is wrong. Leave the settings as they are.
  - name: Someone turned the baths' aim down to save steam, twice
    upsets:
      - {at: *when, do: set, inputs: {bath_aim_c: 45}}
      - {at: {min: 36 min, max: 44 min}, do: set, inputs: {bath_aim_c: 45}}
    rules:
      restraint: {allow: [bath_aim_c while bath_aim_c < 70], zero_at: 2}
      settings: {grace: 22 min, zero_at: 36 min}
    signs: |
      The steam read nothing and the baths cooled, just as when the steam fails. But the aim read 45 °C, so the
      thermostats had shut the valves. It called for the aim to go back to 75 °C, and no change to speed or water.
    last_hint: Look at the baths' aim, and put it back to 75 °C. Keep an eye on it.
  - name: Someone raised the speed to catch up with the plan
    upsets:
      - {at: {min: 5 min, max: 35 min}, do: set, inputs: {speed_m_min: {one_of: [50, 52, 54]}}}
    rules:
      restraint: {allow: [speed_m_min, set_mode while exit_ph > 9.4, water_l_min while exit_ph > 9.4], after: rinser.set, zero_at: 2}
      settings: {keep: rinser.speed_m_min, above: null, below: 45}
    signs: |
      Vessel 1 cooled a little, under more cold cloth, but the steam was still there. The pH rose within minutes, which
      is far too quick for cooling baths, and the speed read over 50 m/min. It called for 40 m/min again.
    last_hint: Look at the speed, and put it back to 40 m/min.
objectives:
  - {title: Keep the cloth under pH 9.5, keep: rinser.exit_ph, below: 9.5, grace: 7 min, zero_at: 20 min, points: 30}
  - {id: pace, title: Give up no more speed than you must, keep: rinser.fabric_speed_m_min, above: 38.9, grace: 10 min, zero_at: 25 min, points: 15}
  - {title: Use no more than 6 L of water for each kg, keep: rinser.water_l_kg, below: 6, grace: 10 min, zero_at: 25 min, points: 15}
  - {id: settings, title: Leave no set point wrong for long, keep: rinser.bath_aim_c, above: 69.9, below: 80.1, grace: 10 min, zero_at: 25 min, points: 10}
  - {id: restraint, title: Do nothing that is not called for, allow: [], zero_at: 1, points: 20}
  - {title: Acknowledge each alarm within 3 minutes, respond_to: any, within: 3 min, zero_at: 12 min, points: 10}
hints:
  - {text: "Is the bath really cool, and why? Look at the steam, at vessel 2, and at your set points.", cost: 5}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: vessel1_temp_c < 66 and steam_kw < 20 and bath_aim_c > 70
    for: 1 min
    times: 1
    do: set_mode
    mode: manual
    why: The thermostats ask for steam and get none, so the baths will go on cooling.
  - {do: set, inputs: {speed_m_min: 36, water_l_min: 70}, why: More time and more water make up for the lost heat.}
  - when: vessel1_temp_c < 66 and bath_aim_c < 70
    after: 2 min
    do: set
    inputs: {bath_aim_c: 75}
    why: The steam is off only because the aim is under the baths' temperature.
  - {when: speed_m_min > 45 and exit_ph > 9.3, after: 1 min, do: set, inputs: {speed_m_min: 40}, why: The line is too fast for its water.}
lesson: |
  In a cool bath the cotton holds its caustic more tightly. Heat, time and water can stand in for each other, but
  slowing down costs cloth and more flow costs water. So first check that the heat is really lost, and cannot be had back.
trends: [rinser.vessel1_temp_c.measured, rinser.vessel2_temp_c.measured, rinser.steam_kw.measured]
