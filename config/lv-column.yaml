format: 1
name: lv-column
description: Slows the one direction of the high-purity column that needs huge moves.
time_unit: min
interval: 0.5
mode: control

opcua:
  url: opc.tcp://127.0.0.1:4840
  namespace: urn:apc:simulator
  security: none
  heartbeat: APC.HEARTBEAT
  permit: APC.PERMIT

mvs:
  reflux:
    tag: FC101.RSP
    readback: FC101.SP
    pv: FC101.PV
    op: FC101.OP
    valve: FC101.VP
    mode: {tag: FC101.MODE, remote: RCAS}
    windup: {high: FC101.WUH, low: FC101.WUL}
    limits: [-12, 12]
    max_move: 3
    move_weight: 1
  boilup:
    tag: FC102.RSP
    readback: FC102.SP
    pv: FC102.PV
    op: FC102.OP
    valve: FC102.VP
    mode: {tag: FC102.MODE, remote: RCAS}
    windup: {high: FC102.WUH, low: FC102.WUL}
    limits: [-12, 12]
    max_move: 3
    move_weight: 1

cvs:
  top: {tag: AI101.PV, setpoint: 0, weight: 10}
  bottom: {tag: AI102.PV, setpoint: 0, weight: 10}

model:
  top:
    reflux: {gain: 65.85, lag: 75}
    boilup: {gain: -64.8, lag: 75}
  bottom:
    reflux: {gain: 81.15, lag: 75}
    boilup: {gain: -82.2, lag: 75}

controller:
  kind: central
  horizon: 29
  moves: 29
  estimator: {output: 10, input: 0, noise: 0.1}
  weak_directions: {move_weight: 5600}    # with 0, the last upset drives both flows to −10
