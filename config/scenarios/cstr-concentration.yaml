format: 1
description: The concentration is lowered. This is the healthy twin of cases 1 and 7.
duration: 30
plant: cstr
events:
  - {at: 2, set: {concentration.setpoint: 0.2}}
