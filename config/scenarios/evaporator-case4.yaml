format: 1
description: >-
  Jimoh's case 4, an MV limit that is too tight. The feed rises unmeasured, the cooling water stops at its limit, and
  offsets remain.
duration: 400
plant: evaporator
events:
  - {at: 0, set: {cooling_water.limits: [104, 312], product_flow.move_weight: 0.1}}    # as in the thesis
  - {at: 50, set: {feed_flow: 11}}
