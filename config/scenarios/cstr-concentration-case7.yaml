format: 1
description: Jimoh's case 7, a model gain that is 100 times too large. The trend looks just like case 1's.
duration: 30
plant: cstr
events:
  - {at: 0, set: {model.concentration.jacket_sp.multiplier: 100}}
  - {at: 2, set: {concentration.setpoint: 0.2}}
