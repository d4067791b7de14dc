format: 1
description: The load upsets all four coils. Then one coil is made hotter, though each burner heats them all.
duration: 80
plant: heater
events:
  - {at: 5, set: {load: 0.5}}
  - {at: 40, set: {coil1.setpoint: 0.2}}
