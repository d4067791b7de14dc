format: 1
description: Jimoh's case 1, a CV weight that is too low. The concentration only creeps toward its setpoint.
duration: 30
plant: cstr
events:
  - {at: 0, set: {concentration.weight: 1}}
  - {at: 2, set: {concentration.setpoint: 0.2}}
