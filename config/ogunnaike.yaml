format: 1
name: ogunnaike
description: Two blocks on a pairing with a negative relative gain, which independent loops cannot hold.
time_unit: s
interval: 10
mode: control

opcua:
  url: opc.tcp://127.0.0.1:4840
  namespace: urn:apc:simulator
  security: none
  heartbeat: APC.HEARTBEAT
  permit: APC.PERMIT

mvs:
  boilup:
    tag: FC101.RSP
    readback: FC101.SP
    pv: FC101.PV
    op: FC101.OP
    valve: FC101.VP
    mode: {tag: FC101.MODE, remote: RCAS}
    windup: {high: FC101.WUH, low: FC101.WUL}
    limits: [-3, 3]
    max_move: 3
    move_weight: 4
  reflux:
    tag: FC102.RSP
    readback: FC102.SP
    pv: FC102.PV
    op: FC102.OP
    valve: FC102.VP
    mode: {tag: FC102.MODE, remote: RCAS}
    windup: {high: FC102.WUH, low: FC102.WUL}
    limits: [-3, 3]
    max_move: 3
    move_weight: 4

cvs:
  tray21: {tag: TI121.PV, setpoint: 0, weight: 1}
  tray7: {tag: TI107.PV, setpoint: 0, weight: 1}

model:
  tray21:
    boilup: {gain: 32.63, lag: [99.6, 0.35]}
    reflux: {gain: -33.89, lag: [98.02, 0.42]}
  tray7:
    boilup: {gain: 34.84, lag: [110.5, 0.03]}
    reflux: {gain: -18.85, lag: [75.43, 0.3]}

controller:
  kind: block
  horizon: 125
  moves: 25
  blocks:
    upper: {mvs: [boilup], cvs: [tray21]}
    lower: {mvs: [reflux], cvs: [tray7]}
