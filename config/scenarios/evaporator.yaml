format: 1
description: >-
  Three setpoints are raised. Then the feed, which is not measured, rises by 3 %, and the integrating level still
  comes back.
duration: 400
plant: evaporator
events:
  - {at: 20, set: {level.setpoint: 1.1, pressure.setpoint: 51.5, concentration.setpoint: 26}}
  - {at: 150, set: {feed_flow: 10.3}}
