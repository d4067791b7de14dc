format: 1
description: >-
  A noisy column with one fault after another. The bottom analyser fails and returns, the reflux loop spends an hour
  in manual, and the boil-up valve starts to stick.
duration: 600
plant: marlin
seed: 1
faults:
  top: {noise: 0.00005}
  bottom: {noise: 0.00005}
  feed: {wander: 0.001, wander_time: 60}
events:
  - {at: 0, set: {top.setpoint: 0.985, bottom.setpoint: 0.02}}
  - {at: 100, faults: {bottom: {bad: true}}}
  - {at: 160, faults: {bottom: {bad: false}}}
  - {at: 240, faults: {reflux: {mode: MAN, output: 55}}}
  - {at: 300, faults: {reflux: {mode: RCAS}}}
  - {at: 450, faults: {boilup: {stiction: 2}}}
