format: 1
description: >-
  A setpoint change and an upset in the strong direction are handled in minutes. An upset of the same size in the weak
  direction takes hours, and the flows stay near ±1.
duration: 1000
plant: lv-column
events:
  - {at: 50, set: {top.setpoint: 0.6246, bottom.setpoint: 0.7809}}
  - {at: 150, offset: {top: 0.9, bottom: 1.1}}
  - {at: 350, offset: {top: 1, bottom: -1}}
