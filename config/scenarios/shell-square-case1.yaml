format: 1
description: Shell test case 1. Both duties step before the controller can see them, and the model is exact.
duration: 2000
plant: shell
events:
  - {at: 0, set: {intermediate_duty: 0.5, upper_duty: 0.5}}
