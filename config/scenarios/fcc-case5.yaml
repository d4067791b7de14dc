format: 1
description: >-
  Jimoh's case 5, setpoints on two CVs that answer every MV alike, with the MVs unscaled as in the thesis. The thesis
  loses control; here both hold.
duration: 14400
plant: fcc
events:
  - at: 0
    set:
      oxygen.limits: [null, null]
      oxygen.setpoint: 1.6
      oxygen.scale: 1
      oxygen.weight: 10
      combustion_air.scale: 1
      lift_air.scale: 1
      spill_air.scale: 1
      reactor_pressure.scale: 1
      pressure_difference.scale: 1
  - {at: 600, over: 600, set: {feed_temperature: 500}}
