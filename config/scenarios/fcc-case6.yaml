format: 1
description: >-
  Jimoh's case 6, zone CVs without limits. More coke arrives unmeasured; the riser holds, and the oxygen falls away.
duration: 14400
plant: fcc
events:
  - at: 0
    set:
      firebox_temperature.setpoint: 1607.55
      firebox_temperature.weight: 10
      firebox_temperature.limits: [null, null]
      regenerator_temperature.limits: [null, null]
      afterburn.limits: [null, null]
      cyclone_temperature.limits: [null, null]
      oxygen.limits: [null, null]
      carbon_monoxide.limits: [null, null]
      standpipe_level.limits: [null, null]
      lift_blower_margin.limits: [null, null]
      air_blower_margin.limits: [null, null]
      compressor_margin.limits: [null, null]
  - {at: 600, set: {coking: 1.02}}
