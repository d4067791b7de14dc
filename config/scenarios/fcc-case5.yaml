format: 1
description: Jimoh's case 5, setpoints on two CVs that answer every MV alike. The thesis loses control; here both hold.
duration: 14400
plant: fcc
events:
  - {at: 0, set: {oxygen.limits: [null, null], oxygen.setpoint: 1.6, oxygen.scale: 1, oxygen.weight: 10}}
  - {at: 600, over: 600, set: {feed_temperature: 500}}
