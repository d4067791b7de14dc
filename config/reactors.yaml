format: 1
name: reactors
description: Two coordinated blocks, one for each reactor, over the temperature loops that keep them stable.
time_unit: h
interval: 0.01
mode: control

opcua:
  url: opc.tcp://127.0.0.1:4840
  namespace: urn:apc:simulator
  security: none
  heartbeat: APC.HEARTBEAT
  permit: APC.PERMIT

mvs:
  temperature1_sp:
    tag: TC102.RSP
    readback: TC102.SP
    pv: TC102.PV
    op: TC102.OP
    valve: TC102.VP
    mode: {tag: TC102.MODE, remote: RCAS}
    windup: {high: TC102.WUH, low: TC102.WUL}
    limits: [440, 475]
    max_move: 2
    move_weight: 1
    unit: K
  feed1:
    tag: AC101.RSP
    readback: AC101.SP
    pv: AC101.PV
    op: AC101.OP
    valve: AC101.VP
    mode: {tag: AC101.MODE, remote: RCAS}
    windup: {high: AC101.WUH, low: AC101.WUL}
    limits: [0, 8]
    max_move: 0.5
    move_weight: 1
    unit: kmol/m³
  temperature2_sp:
    tag: TC202.RSP
    readback: TC202.SP
    pv: TC202.PV
    op: TC202.OP
    valve: TC202.VP
    mode: {tag: TC202.MODE, remote: RCAS}
    windup: {high: TC202.WUH, low: TC202.WUL}
    limits: [400, 430]
    max_move: 2
    move_weight: 1
    unit: K
  feed2:
    tag: AC201.RSP
    readback: AC201.SP
    pv: AC201.PV
    op: AC201.OP
    valve: AC201.VP
    mode: {tag: AC201.MODE, remote: RCAS}
    windup: {high: AC201.WUH, low: AC201.WUL}
    limits: [0, 4]
    max_move: 0.5
    move_weight: 1
    unit: kmol/m³

cvs:
  temperature1: {tag: TI103.PV, setpoint: 457.94, weight: 1, unit: K}
  concentration1: {tag: AI104.PV, setpoint: 1.77, weight: 100, unit: kmol/m³}
  temperature2: {tag: TI203.PV, setpoint: 415.46, weight: 1, unit: K}
  concentration2: {tag: AI204.PV, setpoint: 1.752, weight: 100, unit: kmol/m³}

model:                    # the plant's equations, linearised at the nominal point
  temperature1:
    temperature1_sp: {num: [3.659e-08, 7.123e-06, 0.0004967, 0.01524, 0.2072, 1], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
    feed1: {num: [1.552e-06, 0.0001998, 0.007384, 0.07801, 0], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
    temperature2_sp: {num: [8.537e-07, 7.753e-05, 0.001683, 0.00947, 0], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
    feed2: {num: [0.000137, 0.01259, 0.2195, 0], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
  concentration1:
    temperature1_sp: {num: [-1.104e-08, -1.641e-06, -8.119e-05, -0.00161, -0.01109], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
    feed1: {num: [1.207e-09, 3.077e-07, 2.83e-05, 0.001224, 0.02461, 0.1838], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
    temperature2_sp: {num: [-3.383e-07, -2.338e-05, -0.0005771, -0.004899], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
    feed2: {num: [8.451e-08, 1.944e-05, 0.001487, 0.04814, 0.5174], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
  temperature2:
    temperature1_sp: {num: [4.878e-07, 4.43e-05, 0.0009715, 0.005612, 0], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
    feed1: {num: [2.609e-05, 0.001197, 0.01637, 0], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
    temperature2_sp: {num: [2.439e-08, 5.294e-06, 0.0004141, 0.01391, 0.2011, 1], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
    feed2: {num: [8.106e-07, 0.0001396, 0.00892, 0.1128, 0], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
  concentration2:
    temperature1_sp: {num: [-1.933e-07, -2.127e-05, -0.0006452, -0.005944], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
    feed1: {num: [1.609e-08, 3.702e-06, 0.0002827, 0.009166, 0.0985], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
    temperature2_sp: {num: [-2.31e-09, -4.438e-07, -3.267e-05, -0.0008159, -0.00643], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}
    feed2: {num: [2.415e-09, 6.665e-07, 6.918e-05, 0.003435, 0.07987, 0.6791], den: [2.415e-10, 7.266e-08, 8.472e-06, 0.0004911, 0.01464, 0.2035, 1]}

controller:
  kind: coordinated
  horizon: 40
  moves: 5
  blocks:
    reactor1: {mvs: [temperature1_sp, feed1], cvs: [temperature1, concentration1]}
    reactor2: {mvs: [temperature2_sp, feed2], cvs: [temperature2, concentration2]}
