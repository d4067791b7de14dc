format: 1
description: The reactors start 5 K off their unstable steady state, and the two feed concentrations bring them back.
duration: 0.75
plant: reactors-direct
initial: {temperature1: 462.943, concentration1: 0.27, temperature2: 410.458, concentration2: 3.452}
