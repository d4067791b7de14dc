format: 1
description: The plant is ramped far from the model's point, to where the cooling water acts six times as strongly.
duration: 400
plant: evaporator-level
events:
  - {at: 20, over: 20, set: {pressure.setpoint: 70, concentration.setpoint: 15}}
