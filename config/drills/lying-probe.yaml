version: 1
title: Twill under automatic control
description: A conductivity probe drifts low, and the controller starves the rinser of water
level: medium
duration: 1 h
speed: 6
scenario:
  record_every: 10 s
  units:
    rinser:
      parameters: {fabric: twill}
      controller: rinser-pi
briefing: |
  The rinser is on one long order of twill at 40 m/min. A controller moves the water to hold the conductivity of
  vessel 2, and on this cloth it usually settles near 65 L/min.

  Keep the cloth in specification, without wasting water. At this speed the hour makes 0.8 t, and 80 L/min is 6 L
  for each kg.
upsets:
  - at: {min: 5 min, max: 10 min}
    do: sensor_fault
    tag: vessel2_conductivity_ms_cm
    fault: drift
    size: {min: -80, max: -55}
objectives:
  - title: Keep the cloth under pH 9.5
    keep: rinser.exit_ph
    below: 9.5
    grace: 4 min
    zero_at: 20 min
    points: 50
    essential: true
  - {title: Acknowledge each alarm within 2 minutes, respond_to: any, within: 2 min, points: 10}
  - {title: Rinse at least 0.77 t of cloth, budget: rinser.fabric_t, at_least: 0.77, zero_at: 0.65, points: 20, essential: true}
  - {title: Use no more than 6 L of water for each kg, budget: rinser.water_l_kg, at_most: 6, zero_at: 8, points: 20}
hints:
  - {text: "The cloth and the speed are as they were. Why would it need less water?", cost: 5}
  - {text: "Vessels 1 and 3 are getting dirtier while vessel 2, between them, is not. Can that be true?", cost: 5}
  - {text: "The probe in vessel 2 reads low. Go to manual and set about 70 L/min.", cost: 10}
model_answer:
  - {on_alarm: any, do: acknowledge}
  - when: water_l_min < 45 and vessel1_conductivity_ms_cm > 350
    for: 1 min
    times: 1
    do: set_mode
    mode: manual
    why: The water has fallen and vessel 1 is loading up, on the same cloth. The controller is following a false reading.
  - {do: set, inputs: {water_l_min: 72}, why: "This cloth's usual flow, and a little more to clear the baths."}
lesson: |
  The probe in vessel 2 drifted low, as a fouled one does. The controller did its job: it cut the water until the
  reading was back at its aim. So the one trend that looked healthy was the faulty one.

  A controller hides a fault in its own sensor, and shows it in its output. When the output moves with no cause in the
  process, check the reading against its neighbours. Then go to manual, at a flow that is known to work.
trends: [rinser.vessel2_conductivity_ms_cm.measured, rinser.vessel2_conductivity_ms_cm, rinser.water_l_min]
