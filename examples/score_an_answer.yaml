# A trainee's habit: acknowledge every alarm, restart whatever has tripped, and keep the rate at 550 t/h.
version: 1
actions:
  - {on_alarm: any, after: 10 s, do: acknowledge}
  - {when: first_tripped > 0, after: 20 s, do: restart}
  - {when: cane_feed_t_h > 600, after: 20 s, do: set, inputs: {cane_feed_t_h: 550}}
