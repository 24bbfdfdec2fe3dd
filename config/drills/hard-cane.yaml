version: 2
edition: 2
title: Cane from the outer farms
description: The next rake is very hard, very soft or much the same, or the imbibition is turned down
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
  The train is crushing 550 t/h, with 300 % of imbibition. On each mill the flap holds the torque at its aim, and the
  speed holds the height in the chute. Mill 1 usually runs at 0.25 m/s with its flap near 3°. Torque alarms at
  1,875 kN·m, and a turbine trips at 2,250. The boiling house can reach your set points.

  The next rake of bins is from the outer farms. The standing order is 550 t/h, or 650 when the cane is so soft that
  mill 1 slows to under 0.2 m/s. This drill runs in real time, and cane takes 30 s from the weigher to the first chute.
  Needless actions count against you.
causes:
  - name: The cane was very hard
    upsets:
      - {at: &when {min: 30 s, max: 2 min}, do: change_cane, over: 2 min, cane: {like: hard, hardness: {min: 1.75, max: 1.85}, fibre_pct: 16}}
    rules:
      rate: {at_least: 480, zero_at: 420}
      sugar: {at_least: 94.2, zero_at: 93.2}
      restraint:
        allow: [set_mode, cane_feed_t_h, height_aim_m, imbibition_pct,
          mill1_torque_aim_kn_m, mill1_flap_deg, mill1_speed_m_s,
          mill2_torque_aim_kn_m, mill2_flap_deg, mill2_speed_m_s,
          mill3_torque_aim_kn_m, mill3_flap_deg, mill3_speed_m_s,
          mill4_torque_aim_kn_m, mill4_flap_deg, mill4_speed_m_s]
        after: mill.change_cane
        zero_at: 2
    signs: |
      The torque looked calm, but the flap of mill 1 closed right down to keep it so, and the chute filled. It called for
      higher torque aims, which open the flaps at once, and a lower rate, which acts only after the belt's delay.
    last_hint: Raise the torque aims to about 1,750 kN·m so that the flaps can open, and ease the rate to about 480 t/h.
  - name: The cane was only a little harder, and the loops coped
    upsets:
      - &usual {at: *when, do: change_cane, over: 2 min, cane: {like: average, hardness: {min: 1.06, max: 1.12}}}
    signs: |
      The flap of mill 1 closed by about a degree and stayed there, and the chute came back to its aim. It called for nothing.
    last_hint: The flap has settled, and the chutes are steady. Leave the settings as they are.
  - name: The cane was very soft, and the train had room for more
    upsets:
      - {at: *when, do: change_cane, over: 2 min, cane: {like: soft, hardness: {min: 0.5, max: 0.58}}}
    rules:
      rate: {at_least: 585, zero_at: 560}
      restraint: {allow: [cane_feed_t_h], after: mill.change_cane, zero_at: 2}
    signs: |
      The flap of mill 1 opened wide, its chute fell, and its rolls slowed to under 0.2 m/s. No alarm sounds for cane that
      is not crushed. By the standing order it called for 650 t/h.
    last_hint: Mill 1 has slowed right down on soft cane. Raise the rate to 650 t/h.
  - name: The boiling house turned the imbibition down, twice
    upsets:
      - *usual
      - {at: {min: 1 min, max: 2.5 min}, do: set, inputs: {imbibition_pct: 80}}
      - {at: {min: 4.5 min, max: 5.5 min}, do: set, inputs: {imbibition_pct: 80}}
    rules:
      sugar: {at_least: 95.9, zero_at: 95.3}
      restraint: {allow: [imbibition_pct], after: mill.set, zero_at: 2}
    signs: |
      The flaps and chutes said that the cane was much the same. But the imbibition water fell to a quarter, and the
      carriers ran lighter. Sugar then leaves in the bagasse, with no alarm. It called for 300 % again, each time.
    last_hint: Look at the imbibition, and put it back to 300 %. Keep an eye on it.
    trends: [mill.imbibition_t_h.measured]
objectives:
  - {title: Let no chute choke and no turbine trip, avoid: [mill.choke, mill.trip], zero_at: 3, points: 20}
  - {title: Keep the first chute under 3.8 m, keep: mill.mill1_height_m, below: 3.8, grace: 30 s, zero_at: 2 min, points: 10}
  - {id: sugar, title: Extract all the sugar that the cane allows, budget: mill.extraction_pct, at_least: 96, zero_at: 95, points: 20}
  - {id: rate, title: Crush as much as the cane and the standing order allow, budget: mill.throughput_t_h, at_least: 530, zero_at: 480, points: 20}
  - {title: Use no more than 45 m³ of imbibition water, budget: mill.water_m3, at_most: 45, zero_at: 55, points: 5}
  - {id: restraint, title: Do nothing that is not called for, allow: [], zero_at: 1, points: 20}
  - {title: Acknowledge each alarm within 30 seconds, respond_to: any, within: 30 s, zero_at: 2 min, points: 5}
hints:
  - {text: "A steady torque says little. Look at mill 1's flap, speed and chute, and at your settings.", cost: 5}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: mill1_flap_deg < 1.2
    times: 1
    after: 8 s
    do: set
    inputs: {cane_feed_t_h: 480}
    why: The flap is closing to hold the torque, so the cane is harder and less of it can pass. A cut takes 30 s to arrive.
  - {do: set, inputs: {mill1_torque_aim_kn_m: 1750}, after: 8 s, why: There is torque to spare under the alarm. Using it opens the flap.}
  - {do: set, inputs: {mill2_torque_aim_kn_m: 1750}, after: 40 s, why: The same cane reaches each mill in turn.}
  - {do: set, inputs: {mill3_torque_aim_kn_m: 1750}, after: 40 s}
  - {do: set, inputs: {mill4_torque_aim_kn_m: 1750}, after: 40 s}
  - when: mill1_speed_m_s < 0.2 and mill1_flap_deg > 5
    times: 1
    after: 15 s
    do: set
    inputs: {cane_feed_t_h: 650}
    why: The flap is wide open and the rolls are slow, so the cane is soft.
  - {when: imbibition_t_h < 120, after: 25 s, do: set, inputs: {imbibition_pct: 300}, why: "The water has fallen, at the same rate of cane."}
lesson: |
  The torque loop hides the cane: it moves the flap to keep the torque steady, and the height loop follows slowly. So the
  flap's angle is the early sign, of hard cane and of soft. What happens at mill 1 comes to each of the others in turn.
trends: [mill.mill1_flap_deg, mill.mill1_speed_m_s, mill.cane_feed_t_h, mill.extraction_pct]
