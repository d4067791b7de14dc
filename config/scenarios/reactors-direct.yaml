format: 1
description: >-
  The second feed turns 5 K warmer for six minutes, which would ignite the reactors. The two feed concentrations bring
  them back.
duration: 1
plant: reactors-direct
events:
  - {at: 0.05, set: {feed_temperature2: 305}}
  - {at: 0.15, set: {feed_temperature2: 300}}
