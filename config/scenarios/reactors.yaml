format: 1
description: >-
  The first reactor is made 5 K hotter, and then the second one richer. The recycle carries each change to the other.
duration: 2
plant: reactors
events:
  - {at: 0.1, set: {temperature1.setpoint: 463}}
  - {at: 1, set: {concentration2.setpoint: 1.85}}
