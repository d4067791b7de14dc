format: 1
description: Shell test case 3. Both duties step before the controller can see them, and the plant's gains are off.
duration: 2000
plant:
  simulator: shell
  parameters: {epsilon1: 1, epsilon2: -1, epsilon3: 1, epsilon4: 1, epsilon5: 1}
events:
  - {at: 0, set: {intermediate_duty: -0.5, upper_duty: -0.5}}
