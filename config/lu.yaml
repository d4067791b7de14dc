format: 1
name: lu
description: One block for each of Lu's two units. The second knows what is on its way from the first.
time_unit: min
interval: 3
mode: control

opcua:
  url: opc.tcp://127.0.0.1:4840
  namespace: urn:apc:simulator
  security: none
  heartbeat: APC.HEARTBEAT
  permit: APC.PERMIT

mvs:
  u1:
    tag: FC101.RSP
    readback: FC101.SP
    pv: FC101.PV
    op: FC101.OP
    valve: FC101.VP
    mode: {tag: FC101.MODE, remote: RCAS}
    windup: {high: FC101.WUH, low: FC101.WUL}
    limits: [-3, 3]
    max_move: 0.5
    move_weight: 30
  u2:
    tag: FC102.RSP
    readback: FC102.SP
    pv: FC102.PV
    op: FC102.OP
    valve: FC102.VP
    mode: {tag: FC102.MODE, remote: RCAS}
    windup: {high: FC102.WUH, low: FC102.WUL}
    limits: [-3, 3]
    max_move: 0.5
    move_weight: 30
  u3:
    tag: FC103.RSP
    readback: FC103.SP
    pv: FC103.PV
    op: FC103.OP
    valve: FC103.VP
    mode: {tag: FC103.MODE, remote: RCAS}
    windup: {high: FC103.WUH, low: FC103.WUL}
    limits: [-3, 3]
    max_move: 0.5
    move_weight: 30
  u4:
    tag: FC104.RSP
    readback: FC104.SP
    pv: FC104.PV
    op: FC104.OP
    valve: FC104.VP
    mode: {tag: FC104.MODE, remote: RCAS}
    windup: {high: FC104.WUH, low: FC104.WUL}
    limits: [-3, 3]
    max_move: 0.5
    move_weight: 30

cvs:
  y1: {tag: AI101.PV, setpoint: 0, weight: 100}
  y2: {tag: AI102.PV, setpoint: 0, weight: 1}
  y3: {tag: AI103.PV, setpoint: 0, weight: 100}
  y4: {tag: AI104.PV, setpoint: 0, weight: 1}

model:
  y1:
    u1: {gain: 2, lag: [4, 4]}
    u2: {gain: 1, lag: 3}
    u3: {gain: 0.2, lag: 10}
  y2:
    u1: {gain: 1, lag: 15}
    u2: {gain: 3, lag: 10}
  y3:
    u1: {gain: 2, lag: [15, 5], dead_time: 61}
    u2: {gain: -1, lag: [15, 12], dead_time: 121}
    u3: {gain: 4, lag: 14, dead_time: 5}
    u4: {gain: 2, lag: 22, dead_time: 3}
  y4:
    u1: {gain: -0.4, lag: [20, 5], dead_time: 57}
    u2: {gain: 2, lag: [20, 12], dead_time: 117}
    u3: {gain: -1, lag: 25, dead_time: 2}
    u4: {gain: 5, lag: 27}

controller:
  kind: block
  horizon: 100
  moves: 20
  blocks:
    upstream: {mvs: [u1, u2], cvs: [y1, y2]}
    downstream: {mvs: [u3, u4], cvs: [y3, y4]}
