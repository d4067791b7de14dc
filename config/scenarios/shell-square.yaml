format: 1
description: >-
  The controller first lowers the bottoms duty to make steam. Then both reflux duties jump, and it brings the end
  points back to 0 with the bottoms temperature on its limit.
duration: 900
plant: shell
events:
  - {at: 300, set: {intermediate_duty: 0.5, upper_duty: 0.5}}
