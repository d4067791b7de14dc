format: 1
description: >-
  Each purity is raised in turn while the other is held, in spite of strong interaction. Then the feed rises.
duration: 300
plant: wood-berry
events:
  - {at: 10, set: {top.setpoint: 1}}
  - {at: 100, set: {bottom.setpoint: 1}}
  - {at: 200, set: {feed: 0.34}}
