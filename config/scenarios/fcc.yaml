format: 1
description: >-
  The cracker starts short of oxygen, with two valves nearly wide open. The riser is cooled by 1 °F, and then a feed
  that makes more coke arrives unmeasured.
duration: 14400
plant: fcc
events:
  - {at: 3600, set: {riser_temperature.setpoint: 994}}
  - {at: 7200, set: {coking: 1.02}}
