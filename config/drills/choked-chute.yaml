version: 2
edition: 2
title: Mid-season on the milling train
description: The chutes swing, from a torque aim that is too high or too low, a mistyped rate or a thin patch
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

  An apprentice is trying out the second operator's station. This drill runs in real time. Needless actions count against
  you, and so does needless manual.
causes:
  - name: One mill's torque aim was mistyped above the trip
    upsets:
      - at: &when {min: 1 min, max: 3.5 min}
        do: set
        inputs: {one_of: [{mill2_torque_aim_kn_m: 2500}, {mill3_torque_aim_kn_m: 2500}]}
    rules:
      chokes: {at_most: 6, zero_at: 12}
      trips: {at_most: 1, zero_at: 3}
      restraint:
        allow: [set_mode, restart, cane_feed_t_h,
          mill1_torque_aim_kn_m, mill1_flap_deg, mill1_speed_m_s,
          mill2_torque_aim_kn_m, mill2_flap_deg, mill2_speed_m_s,
          mill3_torque_aim_kn_m, mill3_flap_deg, mill3_speed_m_s,
          mill4_torque_aim_kn_m, mill4_flap_deg, mill4_speed_m_s]
        after: mill.set
        zero_at: 2
    signs: |
      The first-out alarm was one mill's torque, and that mill's aim read 2,500 kN·m. Its loop had opened the flap until
      the turbine tripped, and the full chutes were all consequences. It called for the aim to be put right and the flap
      closed, and only then a restart, or the turbine trips again.
    last_hint: "Compare the tripped mill's torque aim with the others'. Put it right, close its flap to about 2° in manual, go back to auto, and restart."
    trends: [mill.mill2_torque_kn_m, mill.mill3_torque_kn_m]
  - name: The belt ran thin between two rakes of bins
    upsets:
      - {at: *when, do: feed_gap, duration: {min: 20 s, max: 30 s}, share: {min: 0.5, max: 0.6}}
    signs: |
      The weigher dipped and came back, with every setting as it was. Each chute then dipped in turn, and its loop
      brought it back. It called for nothing.
    last_hint: The settings are all as they were, and the weigher is back. Let the loops do their work.
  - name: The crushing rate was mistyped, twice
    upsets:
      - {at: {min: 1 min, max: 2.5 min}, do: set, inputs: {cane_feed_t_h: 950}}
      - {at: {min: 5 min, max: 6.5 min}, do: set, inputs: {cane_feed_t_h: 950}}
    rules:
      restraint: {allow: [cane_feed_t_h], after: mill.set, zero_at: 2}
      settings: {grace: 200 s, zero_at: 5 min}
    signs: |
      The weigher climbed and climbed, half a minute ahead of the first chute, and the set rate read 950 t/h.
      The torques and their aims were
      as usual. It called for the rate to go back to 550 t/h each time.
    last_hint: Look at the crushing rate, and put it back to 550 t/h. Keep an eye on it.
  - name: The last mill's torque aim was mistyped far too low
    upsets:
      - {at: *when, do: set, inputs: {mill4_torque_aim_kn_m: 700}}
    rules:
      chokes: {at_most: 3, zero_at: 8}
      settings: {keep: mill.mill4_torque_aim_kn_m, above: 1200, below: null, grace: 60 s, zero_at: 3 min}
      restraint: {allow: [mill4_torque_aim_kn_m, set_mode, mill4_flap_deg, mill4_speed_m_s, restart], after: mill.set, zero_at: 1}
    signs: |
      The chute of mill 4 filled while its torque fell, and its aim read 700 kN·m. Its loop had closed the flap, so little
      could pass. It called for that aim to go back up. A lower rate would have come minutes too late.
    last_hint: Compare the torque aim of mill 4 with the others', and put it back to 1,500 kN·m.
    trends: [mill.mill4_height_m, mill.mill4_torque_kn_m]
objectives:
  - {title: Crush at least 470 t/h, budget: mill.throughput_t_h, at_least: 470, zero_at: 350, points: 25}
  - {id: trips, title: Let no turbine trip that you could save, avoid: mill.trip, zero_at: 2, points: 20}
  - {id: chokes, title: Let no chute choke that you could save, avoid: mill.choke, at_most: 1, zero_at: 4, points: 10}
  - {id: settings, title: Leave no setting wrong for long, keep: mill.cane_feed_t_h, below: 600, grace: 30 s, zero_at: 2 min, points: 15}
  - {title: Keep the first chute above 1 m, keep: mill.mill1_height_m, above: 1, grace: 1 min, zero_at: 3 min, points: 5}
  - {id: restraint, title: Do nothing that is not called for, allow: [], zero_at: 1, points: 20}
  - {title: Acknowledge each alarm within 45 seconds, respond_to: any, within: 45 s, zero_at: 3 min, points: 5}
hints:
  - {text: "What moved first: the weigher, a torque or a chute? Compare every setting with the briefing.", cost: 5}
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
  - when: weigher_t_h > 640 and cane_feed_t_h > 640
    after: 15 s
    do: set
    inputs: {cane_feed_t_h: 550}
    why: The weigher is climbing past what the train can take, and so is the set rate.
  - when: mill4_torque_kn_m < 1100 and mill4_torque_aim_kn_m < 1000
    after: 15 s
    do: set
    inputs: {mill4_torque_aim_kn_m: 1500}
    why: The torque is falling under a filling chute, because its aim is low.
lesson: |
  Full and empty chutes are mostly consequences, and travel along the train. Find what moved first, and put that right
  before you restart or trim anything else. Half a minute spent looking is the quickest way back.
trends: [mill.weigher_t_h.measured, mill.mill1_height_m]
