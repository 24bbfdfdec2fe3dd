version: 1
name: bath-wash
description: The bath paper's example, 1 m³ of slabs in 3 m³ of liquid, with the bath changed every half hour.
duration: 2 h
record_every: 5 s
units:
  bath:
    type: bath
events:
  - {at: 30 min, unit: bath, do: change_bath}
  - {at: 60 min, unit: bath, do: change_bath}
  - {at: 90 min, unit: bath, do: change_bath}
