version: 1
title: Two washes on a winter morning
description: A cold slug with a wet load spoils one wash, and a small slug alone does not spoil the next
level: medium
duration: 50 min
speed: 5
scenario:
  record_every: 5 s
  units:
    washer:
      parameters:
        aim_c: 40
        cycle_min: 26
        wash_time_min: 10
        load: {like: wet-towels, water_kg: {min: 17, max: 21}}
      controller: washer-p
briefing: |
  There are two washes to do at 40 °C. The first is towels from the pool, and starts at once. The second is a dry mixed
  load, and starts by itself after 26 minutes. The machine has stood all night.

  The machine takes in water only until the load is soaked, and has no heater. It then washes for 10 minutes at
  whatever temperature it has reached. You can flush the hot pipe, or spin the load and fill again. A fill takes
  about 25 L of hot water.
upsets:
  - {at: 5 s, do: cold_slug, volume_l: {min: 4, max: 7}}
  - {at: 20 min, do: change_load, load: standard}
objectives:
  - title: Wash within 3 K of 40 °C
    keep: washer.settled_temp_c
    above: 37
    below: 43
    only_while: washer.washing
    grace: 4 min
    zero_at: 9 min
    points: 50
    essential: true
  - {title: Acknowledge each alarm within 2 minutes, respond_to: any, within: 2 min, points: 10}
  - {title: Do both washes, budget: washer.washes, at_least: 2, points: 15, essential: true}
  - {title: Use no more than 82 L of hot water, budget: washer.hot_water_l, at_most: 82, zero_at: 110, points: 25, essential: true}
hints:
  - {text: "The fill has ended, and the hot valve cannot open again. How could you make room for more hot water?", cost: 5}
  - {text: "Refill: the spin throws the cold water out of the towels. A wash that is still filling needs no help.", cost: 10}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - on_alarm: washer.probe_error_k.low
    after: 1 min
    do: refill
    why: The fill has ended cold, and no more water can come in. The spin makes room, and the pipe is hot by now.
lesson: |
  The towels came in holding about 20 L of cold water, and the first 10 L from the hot tap were cold as well. That left
  so little room that no setting of the valves could reach 40 °C. For a minute the probe read over 40 °C all the same,
  because it sits in the sump and the cold was in the load.

  Only a refill makes room. The second load met a smaller slug too, but it was dry, so the controller had the rest of the fill
  in which to make up the heat. Refilling that one would have wasted a fill of hot water.
trends: [washer.probe_temp_c.measured, washer.load_water_kg, washer.phase.measured]
