format: 1
description: >-
  The first unit changes its setpoint. The upset reaches the second one and two hours later, and is met as it arrives.
duration: 600
plant: lu
events:
  - {at: 15, set: {y1.setpoint: 1}}
