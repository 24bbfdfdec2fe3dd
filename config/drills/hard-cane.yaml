version: 1
title: Cane from the hill farms
description: Very hard cane closes the flaps, and the chutes fill until the train chokes
level: hard
duration: 10 min
speed: 1
scenario:
  record_every: 1 s
  units:
    mill:
      parameters:
        cane: average
        variation: {feed_pct: 2, density_pct: 2, fibre_pct: 2, hardness_pct: 2}
      controller: mill-decoupled
briefing: |
  The train is crushing 550 t/h. On each mill the flap holds the torque at its aim, and the speed holds the height in
  the chute. You set the crushing rate and the aims. Torque alarms at 1,875 kN·m, and a turbine trips at 2,250.

  The next rake of bins is from the hill farms, where it has not rained for months. This drill runs in real time, and
  cane takes 30 s from the weigher to the first chute.
upsets:
  - at: {min: 30 s, max: 80 s}
    do: change_cane
    over: 2 min
    cane: {like: hard, hardness: {min: 1.75, max: 1.85}, fibre_pct: 16}
objectives:
  - {title: Let no chute choke, avoid: mill.choke, zero_at: 3, points: 25, essential: true}
  - {title: Trip no turbine, avoid: mill.trip, points: 10}
  - {title: Keep the first chute under 3.8 m, keep: mill.mill1_height_m, below: 3.8, grace: 30 s, zero_at: 2 min, points: 20}
  - {title: Extract at least 94.2 % of the sugar, budget: mill.extraction_pct, at_least: 94.2, zero_at: 93.2, points: 20}
  - {title: Crush at least 480 t/h, budget: mill.throughput_t_h, at_least: 480, zero_at: 420, points: 20, essential: true}
  - {title: Acknowledge each alarm within 30 seconds, respond_to: any, within: 30 s, points: 5}
hints:
  - {text: "The torque is steady, but look at what mill 1's flap is doing to keep it so, and at its chute.", cost: 5}
  - {text: "Raise the torque aims to about 1,750 kN·m so that the flaps can open, and ease the rate to about 480 t/h.", cost: 10}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: mill1_flap_deg < 1.5
    times: 1
    after: 10 s
    do: set
    inputs: {cane_feed_t_h: 480}
    why: The flap is closing to hold the torque, so the cane is harder and less of it can pass. A cut takes 30 s to arrive.
  - {do: set, inputs: {mill1_torque_aim_kn_m: 1750}, after: 8 s, why: There is torque to spare under the alarm. Using it opens the flap.}
  - {do: set, inputs: {mill2_torque_aim_kn_m: 1750}, after: 40 s, why: The same cane reaches each mill in turn.}
  - {do: set, inputs: {mill3_torque_aim_kn_m: 1750}, after: 40 s}
  - {do: set, inputs: {mill4_torque_aim_kn_m: 1750}, after: 40 s}
lesson: |
  Hard cane takes more torque for the same squeeze. The torque loop answered by closing the flap, which lets less cane
  through, and the slow height loop could not raise the speed in time. So the torque looked calm while the chute filled.

  The flap's angle is the early sign. A higher torque aim opens the flap at once, and keeps the squeeze that extracts
  the sugar. A lower rate acts only after the belt's delay. What happens at mill 1 comes to each of the others in turn.
trends: [mill.mill1_flap_deg, mill.mill1_torque_kn_m.measured, mill.mill4_height_m, mill.cane_feed_t_h, mill.extraction_pct]
