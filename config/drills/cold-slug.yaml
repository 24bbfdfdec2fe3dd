version: 2
edition: 2
title: Two washes on a winter morning
description: A wet load spoils the first wash or the second, or the aim is wrong, or a small slug does no harm
level: medium
duration: 50 min
speed: 5
scenario:
  record_every: 5 s
  units:
    washer:
      parameters: {aim_c: 40, cycle_min: 26, wash_time_min: 10}
      controller: washer-p
briefing: |
  There are two washes to do at 40 °C. The first starts at once, and the second by itself after 26 minutes. Someone else
  loads the machine, sometimes with wet towels from the pool. It has stood all night, so the hot pipe is cold.

  The machine takes in water only until the load is soaked, and has no heater. It then washes for 10 minutes at
  whatever temperature it has reached. You can flush the hot pipe, or spin the load and fill again. A fill takes
  about 25 L of hot water. Needless actions count against you.
causes:
  - name: The first load was wet towels, behind a slug of cold water
    upsets:
      - {at: 0, do: change_load, load: &wet {like: wet-towels, water_kg: {min: 17, max: 21}}}
      - {at: 5 s, do: cold_slug, volume_l: &slug {min: 4, max: 7}}
      - {at: 20 min, do: change_load, load: standard}
    rules: &refill
      hot: {at_most: 84, zero_at: 98}
      restraint: {allow: [flush_pipe, refill while probe_error_k < -3]}
    signs: |
      The first fill ended after about 4 minutes, less than half the usual time, and the probe then sank. The towels held
      about 20 L of cold water, so no setting of the valves could reach 40 °C. It called for a refill of that wash only.
    last_hint: "Refill the first wash: the spin throws the cold water out of the towels. A wash that is still filling needs no help."
  - name: Both loads were dry, and the controller made up for a small slug
    upsets:
      - {at: 5 s, do: cold_slug, volume_l: {min: 1, max: 2.5}}
    signs: |
      The probe started cold, but the fill went on for its usual ten minutes, and the probe came up to the aim. A dry load
      leaves room to make up the heat. It called for nothing, and a refill would have wasted a fill of hot water.
    last_hint: A wash that is still filling needs no help, and both of these will end warm. Leave them alone.
  - name: The second load was wet towels, behind a slug of cold water
    upsets:
      - {at: 20 min, do: change_load, load: *wet}
      - {at: 24 min, do: cold_slug, volume_l: *slug}
    rules: *refill
    signs: |
      The first wash was sound. The second fill ended after about 4 minutes, less than half the usual time, and the probe
      then sank. It called for a refill of that wash only.
    last_hint: "Leave the first wash. Refill the second once its fill has ended cold: the spin makes room."
  - name: The aim was turned to 60 °C before the second wash
    upsets:
      - {at: {min: 21 min, max: 25 min}, do: set, inputs: {aim_c: 60}}
    rules:
      restraint: {allow: [flush_pipe, aim_c, refill while probe_temp_c > 43], after: washer.set}
    signs: |
      The probe's error read far too cold, as it does for wet towels. But the probe itself was climbing past 40 °C, and
      the aim read 60. It called for the aim to go back while the machine was still filling. A refill alone makes it worse.
    last_hint: Look at the aim before the second wash has filled, and put it back to 40 °C.
    trends: [washer.aim_c]
objectives:
  - title: Wash within 3 K of 40 °C
    keep: washer.settled_temp_c
    above: 37
    below: 43
    only_while: washer.washing
    grace: 4 min
    zero_at: 9 min
    points: 40
  - {title: Do both washes, budget: washer.washes, at_least: 2, points: 10}
  - {id: hot, title: Use no more hot water than the washes need, budget: washer.hot_water_l, at_most: 62, zero_at: 73, points: 20}
  - {id: restraint, title: Do nothing that is not called for, allow: [flush_pipe], zero_at: 1, points: 20}
  - {title: Acknowledge each alarm within 2 minutes, respond_to: any, within: 2 min, zero_at: 8 min, points: 10}
hints:
  - {text: "Is the machine still filling, or has the fill ended? What does the probe itself read, and what is the aim?", cost: 5}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: washing > 0.5 and probe_temp_c < 33
    for: 30 s
    after: 1 min
    do: refill
    why: The fill has ended cold, and no more water can come in. The spin makes room, and the pipe is hot by now.
  - {when: aim_c > 45 and phase == 1, after: 1 min, do: set, inputs: {aim_c: 40}, why: The wash has started with the wrong aim.}
lesson: |
  The machine can correct its temperature only while it fills. A wet load leaves no room for hot water, and only a refill
  makes some. The probe sits in the sump, so for a minute it can read warm while the cold is still in the load.
trends: [washer.probe_temp_c.measured, washer.load_water_kg, washer.phase.measured]
