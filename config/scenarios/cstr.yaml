format: 1
description: >-
  The unstable reactor is taken 20 °R higher and 2 ft³ fuller. Then a richer feed, which is not measured, heats it.
duration: 20
plant: cstr
events:
  - {at: 1, set: {volume.setpoint: 50, temperature.setpoint: 620}}
  - {at: 10, set: {feed_concentration: 0.52}}
