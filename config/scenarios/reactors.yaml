format: 1
description: >-
  The first reactor is made 5 K hotter, and the second one richer. Then the first one's feed is limited, and the
  second gives up a little to help it, just as under one central controller.
duration: 2
plant: reactors
events:
  - {at: 0.1, set: {temperature1.setpoint: 463}}
  - {at: 0.6, set: {concentration2.setpoint: 1.85}}
  - {at: 1.2, set: {feed1.limits: [0, 3.2]}}
