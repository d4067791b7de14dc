format: 1
name: marlin-block
description: One block for each product of Marlin's distillation column.
time_unit: min
interval: 2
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
    limits: [7, 9.5]
    max_move: 0.2
    move_weight: 0.2
    unit: kmol/min
  boilup:
    tag: FC102.RSP
    readback: FC102.SP
    pv: FC102.PV
    op: FC102.OP
    valve: FC102.VP
    mode: {tag: FC102.MODE, remote: RCAS}
    windup: {high: FC102.WUH, low: FC102.WUL}
    limits: [12, 15]
    max_move: 0.2
    move_weight: 0.2
    unit: kmol/min

cvs:
  top: {tag: AI101.PV, setpoint: 0.99, weight: 1, unit: mol/mol}
  bottom: {tag: AI102.PV, setpoint: 0.01, weight: 1, unit: mol/mol}

dvs:
  feed: {tag: AI100.PV, unit: mol/mol, description: "Feed composition, from nominal"}

model:
  top:
    reflux: {gain: 0.0747, lag: 12, dead_time: 2.5}
    boilup: {gain: -0.0667, lag: 15, dead_time: 3.5}
    feed: {gain: 0.07, lag: 14.4, dead_time: 5}
  bottom:
    reflux: {gain: 0.1173, lag: 11.75, dead_time: 3}
    boilup: {gain: -0.1253, lag: 10.2, dead_time: 2.3}
    feed: {gain: 1.3, lag: 12, dead_time: 3}

controller:
  kind: block
  horizon: 65
  moves: 10
  blocks:
    top: {mvs: [reflux], cvs: [top]}
    bottom: {mvs: [boilup], cvs: [bottom]}
