format: 1
description: Jimoh's case 3, a deadband in the product valve. Everything oscillates.
duration: 400
plant: evaporator
events:
  - {at: 0, set: {product_flow.move_weight: 0.1}}    # as in the thesis
  - {at: 20, set: {level.setpoint: 1.1, pressure.setpoint: 51.5, concentration.setpoint: 26}}
  - {at: 20, faults: {product_flow: {deadband: 5}}}
