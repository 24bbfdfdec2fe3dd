version: 1
title: Mid-season on the milling train
description: A mill trips and the chutes choke back to the belt, and it trips again until the cause is found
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
  The train is crushing 550 t/h, with every mill's torque aim at 1,500 kN·m. A turbine trips at 2,250 and stays
  stopped until you restart it. A full chute stops whatever feeds it, and lets it go again by itself.

  An apprentice is trying out the second operator's station. This drill runs in real time.
upsets:
  - at: {min: 1 min, max: 2.5 min}
    do: set
    inputs: {one_of: [{mill2_torque_aim_kn_m: 2500}, {mill3_torque_aim_kn_m: 2500}]}
objectives:
  - {title: Crush at least 470 t/h, budget: mill.throughput_t_h, at_least: 470, zero_at: 330, points: 40, essential: true}
  - {title: "If a turbine trips, do not let it trip again", avoid: mill.trip, at_most: 1, zero_at: 4, points: 35, essential: true}
  - {title: Restart within 90 seconds of a trip, respond_to: mill.trip, with: restart, within: 90 s, points: 15}
  - {title: Acknowledge each alarm within 45 seconds, respond_to: any, within: 45 s, points: 10}
hints:
  - {text: "Several chutes are full, but only one mill tripped. Which alarm came first, and why?", cost: 5}
  - {text: "Compare that mill's torque aim with the others'. Put it right, close its flap to about 2° in manual, go back to auto, and restart.", cost: 10}
model_answer:
  - {on_alarm: any, after: 10 s, do: acknowledge}
  - when: first_tripped == 2 and mill2_torque_aim_kn_m > 2000
    after: 25 s
    do: set_mode
    mode: manual
    why: &cause The first alarm was this mill's torque. Its aim is above the trip, and its flap is wide open.
  - do: set
    inputs: {mill2_torque_aim_kn_m: 1500, mill2_flap_deg: 2}
    after: 15 s
    why: &mend Put the aim right, and close the flap. A full chute packs the cane harder than usual.
  - {do: set_mode, mode: auto, after: 8 s}
  - {do: restart, after: 5 s, why: &restart The cause has gone. The mills behind start by themselves as their chutes clear.}
  - {when: first_tripped == 3 and mill3_torque_aim_kn_m > 2000, after: 25 s, do: set_mode, mode: manual, why: *cause}
  - {do: set, inputs: {mill3_torque_aim_kn_m: 1500, mill3_flap_deg: 2}, after: 15 s, why: *mend}
  - {do: set_mode, mode: auto, after: 8 s}
  - {do: restart, after: 5 s, why: *restart}
lesson: |
  One mill's torque aim was mistyped as 2,500 kN·m, which is above the trip. Its loop opened the flap until the turbine
  tripped. Its chute then choked, and stopped the mill before it, and so on back to the belt.

  The full chutes were all consequences. The first-out alarm names the mill to look at. A restart with the aim still
  wrong, or with the flap still wide open under a full chute, only trips the turbine again. Half a minute spent looking
  is the quickest way back.
trends: [mill.weigher_t_h.measured, mill.mill1_height_m, mill.mill2_torque_kn_m, mill.mill3_torque_kn_m]
