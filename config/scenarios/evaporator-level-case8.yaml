format: 1
description: Jimoh's case 8, a level loop that has lost nine tenths of its gain. Everything oscillates.
duration: 400
plant: evaporator-level
events:
  - {at: 0, faults: {level_sp: {pid_gain: 0.1}}}
  - {at: 20, set: {level.setpoint: 1.1, pressure.setpoint: 51.5, concentration.setpoint: 26}}
