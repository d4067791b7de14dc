format: 1
description: >-
  Jimoh's case 2, a design that does not fit a new operating point. With only bias feedback the level keeps an offset.
  evaporator-level has the remedy.
duration: 400
plant: evaporator
events:
  - {at: 0, set: {controller.estimator: null, level.drift_share: 0, product_flow.move_weight: 0.1}}    # as in the thesis
  - {at: 20, over: 20, set: {pressure.setpoint: 70, concentration.setpoint: 15}}
