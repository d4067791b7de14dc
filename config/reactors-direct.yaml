format: 1
name: reactors-direct
description: Holds the two reactors on their unstable steady state, with no PID loop beneath it.
time_unit: h
interval: 0.005
mode: control

opcua:
  url: opc.tcp://127.0.0.1:4840
  namespace: urn:apc:simulator
  security: none
  heartbeat: APC.HEARTBEAT
  permit: APC.PERMIT

mvs:
  heat1:
    tag: QC102.RSP
    readback: QC102.SP
    pv: QC102.PV
    op: QC102.OP
    valve: QC102.VP
    mode: {tag: QC102.MODE, remote: RCAS}
    windup: {high: QC102.WUH, low: QC102.WUL}
    limits: [-5, 5]
    max_move: 10
    move_weight: 15
    unit: kJ/h
  feed1:
    tag: AC101.RSP
    readback: AC101.SP
    pv: AC101.PV
    op: AC101.OP
    valve: AC101.VP
    mode: {tag: AC101.MODE, remote: RCAS}
    windup: {high: AC101.WUH, low: AC101.WUL}
    limits: [0, 8]
    max_move: 4
    move_weight: 15
    unit: kmol/m³
  heat2:
    tag: QC202.RSP
    readback: QC202.SP
    pv: QC202.PV
    op: QC202.OP
    valve: QC202.VP
    mode: {tag: QC202.MODE, remote: RCAS}
    windup: {high: QC202.WUH, low: QC202.WUL}
    limits: [-5, 5]
    max_move: 10
    move_weight: 15
    unit: kJ/h
  feed2:
    tag: AC201.RSP
    readback: AC201.SP
    pv: AC201.PV
    op: AC201.OP
    valve: AC201.VP
    mode: {tag: AC201.MODE, remote: RCAS}
    windup: {high: AC201.WUH, low: AC201.WUL}
    limits: [0, 4]
    max_move: 2
    move_weight: 15
    unit: kmol/m³

cvs:
  temperature1: {tag: TI103.PV, setpoint: 457.943, weight: 5, unit: K}
  concentration1: {tag: AI104.PV, setpoint: 1.77016, weight: 5, unit: kmol/m³}
  temperature2: {tag: TI203.PV, setpoint: 415.458, weight: 5, unit: K}
  concentration2: {tag: AI204.PV, setpoint: 1.7522, weight: 5, unit: kmol/m³}

state_space:              # the plant's equations, linearised at the unstable steady state
  inputs: [heat1, feed1, heat2, feed2]
  outputs: [temperature1, concentration1, temperature2, concentration2]
  a:
    - [25.2902, 1285.91, 34.998, 0]
    - [-0.301615, -45.9368, 0, 34.998]
    - [13.332, 0, -2.837, 335.682]
    - [0, 13.332, -0.0946858, -24.8828]
  b:
    - [0.004329, 0, 0, 0]
    - [0, 4.998, 0, 0]
    - [0, 0, 0.001443, 0]
    - [0, 0, 0, 10]
  c:
    - [1, 0, 0, 0]
    - [0, 1, 0, 0]
    - [0, 0, 1, 0]
    - [0, 0, 0, 1]

controller:
  kind: central
  horizon: 10
  moves: 5
  estimator: {output: 1, input: 0.01}
