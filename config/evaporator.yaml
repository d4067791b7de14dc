format: 1
name: evaporator
description: Holds the evaporator's level, pressure and concentration, with no loop on the level.
time_unit: min
interval: 1
mode: control

opcua:
  url: opc.tcp://127.0.0.1:4840
  namespace: urn:apc:simulator
  security: none
  heartbeat: APC.HEARTBEAT
  permit: APC.PERMIT

mvs:
  product_flow:
    tag: FC102.RSP
    readback: FC102.SP
    pv: FC102.PV
    op: FC102.OP
    valve: FC102.VP
    mode: {tag: FC102.MODE, remote: RCAS}
    windup: {high: FC102.WUH, low: FC102.WUL}
    limits: [0, 4]
    max_move: 1
    move_weight: 1000     # the thesis's 0.1 swings this valve by a sixth of its span on 1 mm of noise in the level
    unit: kg/min
  cooling_water:
    tag: FC200.RSP
    readback: FC200.SP
    pv: FC200.PV
    op: FC200.OP
    valve: FC200.VP
    mode: {tag: FC200.MODE, remote: RCAS}
    windup: {high: FC200.WUH, low: FC200.WUL}
    limits: [0, 400]
    max_move: 50
    move_weight: 0.1
    unit: kg/min
  steam_pressure:
    tag: PC100.RSP
    readback: PC100.SP
    pv: PC100.PV
    op: PC100.OP
    valve: PC100.VP
    mode: {tag: PC100.MODE, remote: RCAS}
    windup: {high: PC100.WUH, low: PC100.WUL}
    limits: [0, 400]
    max_move: 50
    move_weight: 0.1
    unit: kPa

cvs:
  level: {tag: LI102.PV, setpoint: 1, weight: 1000, unit: m}
  pressure: {tag: PI102.PV, setpoint: 50.5, weight: 100, unit: kPa}
  concentration: {tag: AI102.PV, setpoint: 25, weight: 100, unit: "%"}

dvs:
  circulation: {tag: FI103.PV, unit: kg/min}

model:                    # the plant's equations, linearised at the nominal point
  level:
    product_flow: {gain: -0.06708, lead: [30.38, 4.397], lag: [17.92, 10, 1.2], integrating: true}
    cooling_water: {gain: -0.0002461, lag: [17.92, 1.2], integrating: true}
    steam_pressure: {gain: -0.0006267, lead: 54.84, lag: [17.92, 1.2], integrating: true}
    circulation: {gain: -0.0024, lead: 54.84, lag: 17.92, integrating: true}
  pressure:
    product_flow: {gain: 4.684, lag: [17.92, 10, 1.2]}
    cooling_water: {gain: -0.03276, lag: [17.92, 1.2]}
    steam_pressure: {gain: 0.1718, lag: [17.92, 1.2]}
    circulation: {gain: 0.6579, lag: 17.92}
  concentration:
    product_flow: {gain: -12.5, lag: [10, 1.2]}

controller:
  kind: central
  horizon: 30
  moves: 3
  estimator: {output: 0.01, input: 100}    # a Kalman filter, so that the level loses its offset
