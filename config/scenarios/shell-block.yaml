format: 1
description: The bottoms duty saturates under a disturbance. Its own temperature takes the offset, and the end points none.
duration: 1000
plant: shell
events:
  - {at: 0, set: {bottoms_duty.limits: [-0.02, 0.02]}}
  - {at: 50, set: {intermediate_duty: -0.5, upper_duty: 0.5}}
