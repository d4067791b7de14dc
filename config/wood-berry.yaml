format: 1
name: wood-berry
description: Holds both products of Wood and Berry's column, with the feed fed forward.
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
  reflux:
    tag: FC101.RSP
    readback: FC101.SP
    pv: FC101.PV
    op: FC101.OP
    valve: FC101.VP
    mode: {tag: FC101.MODE, remote: RCAS}
    windup: {high: FC101.WUH, low: FC101.WUL}
    limits: [-0.5, 0.5]
    max_move: 0.1
    unit: lb/min
  steam:
    tag: FC102.RSP
    readback: FC102.SP
    pv: FC102.PV
    op: FC102.OP
    valve: FC102.VP
    mode: {tag: FC102.MODE, remote: RCAS}
    windup: {high: FC102.WUH, low: FC102.WUL}
    limits: [-0.5, 0.5]
    max_move: 0.1
    unit: lb/min

cvs:
  top: {tag: AI101.PV, setpoint: 0, unit: weight %}
  bottom: {tag: AI102.PV, setpoint: 0, unit: weight %}

dvs:
  feed: {tag: FI100.PV, unit: lb/min}

model:
  top:
    reflux: {gain: 12.8, lag: 16.7, dead_time: 1}
    steam: {gain: -18.9, lag: 21, dead_time: 3}
    feed: {gain: 3.8, lag: 14.9, dead_time: 8.1}
  bottom:
    reflux: {gain: 6.6, lag: 10.9, dead_time: 7}
    steam: {gain: -19.4, lag: 14.4, dead_time: 3}
    feed: {gain: 4.9, lag: 13.2, dead_time: 3.4}

controller:
  kind: central           # the weights and horizons are derived: see `apc check`
