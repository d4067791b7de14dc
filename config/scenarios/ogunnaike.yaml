format: 1
description: The two temperatures are pulled apart. The blocks settle, where independent ones run to their limits.
duration: 1200
plant: ogunnaike
events:
  - {at: 50, set: {tray21.setpoint: -1, tray7.setpoint: 1}}
