format: 1
name: evaporator-level
description: Holds the evaporator over a PI loop on its level.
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
  level_sp:
    tag: LC101.RSP
    readback: LC101.SP
    pv: LC101.PV
    op: LC101.OP
    valve: LC101.VP
    mode: {tag: LC101.MODE, remote: RCAS}
    windup: {high: LC101.WUH, low: LC101.WUL}
    limits: [0, 2]
    max_move: 0.5
    move_weight: 0.1
    unit: m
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
  level: {tag: LI102.PV, setpoint: 1, weight: 100, unit: m}
  pressure: {tag: PI102.PV, setpoint: 50.5, weight: 10, unit: kPa}
  concentration: {tag: AI102.PV, setpoint: 25, weight: 10, unit: "%"}

dvs:
  circulation: {tag: FI103.PV, unit: kg/min}

model:                    # the plant's equations, linearised at the nominal point
  level:
    level_sp: {num: [133.6, 34.78, 1], den: [267.2, 148.5, 34.78, 1]}
    cooling_water: {num: [-0.003669, 0], den: [320.6, 445.3, 190.2, 35.98, 1]}
    steam_pressure: {num: [-0.5123, -0.009342, 0], den: [320.6, 445.3, 190.2, 35.98, 1]}
    circulation: {num: [-1.962, -0.03577, 0], den: [267.2, 148.5, 34.78, 1]}
  pressure:
    level_sp: {num: [-69.82, 0], den: [267.2, 148.5, 34.78, 1]}
    cooling_water: {num: [-0.4884, -0.2442, -0.04995], den: [320.6, 445.3, 190.2, 35.98, 1]}
    steam_pressure: {num: [2.561, 1.281, 0.1281], den: [320.6, 445.3, 190.2, 35.98, 1]}
    circulation: {num: [9.808, 4.904, 0.4904], den: [267.2, 148.5, 34.78, 1]}
  concentration:
    level_sp: {num: [3339, 186.3, 0], den: [267.2, 148.5, 34.78, 1]}
    cooling_water: {num: [0.04586], den: [320.6, 445.3, 190.2, 35.98, 1]}
    steam_pressure: {num: [6.404, 0.1168], den: [320.6, 445.3, 190.2, 35.98, 1]}
    circulation: {num: [24.52, 0.4472], den: [267.2, 148.5, 34.78, 1]}

controller:
  kind: central
  horizon: 30
  moves: 3
