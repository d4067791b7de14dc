format: 1
name: shell-block
description: Two autonomous blocks on the Shell fractionator, one for the end points and one for the bottoms.
time_unit: min
interval: 5
mode: control

opcua:
  url: opc.tcp://127.0.0.1:4840
  namespace: urn:apc:simulator
  security: none
  heartbeat: APC.HEARTBEAT
  permit: APC.PERMIT

mvs:
  top_draw:
    tag: FC101.RSP
    readback: FC101.SP
    pv: FC101.PV
    op: FC101.OP
    valve: FC101.VP
    mode: {tag: FC101.MODE, remote: RCAS}
    windup: {high: FC101.WUH, low: FC101.WUL}
    limits: [-0.5, 0.5]
    max_move: 0.2
    move_weight: 10
  side_draw:
    tag: FC102.RSP
    readback: FC102.SP
    pv: FC102.PV
    op: FC102.OP
    valve: FC102.VP
    mode: {tag: FC102.MODE, remote: RCAS}
    windup: {high: FC102.WUH, low: FC102.WUL}
    limits: [-0.5, 0.5]
    max_move: 0.2
    move_weight: 10
  bottoms_duty:
    tag: QC103.RSP
    readback: QC103.SP
    pv: QC103.PV
    op: QC103.OP
    valve: QC103.VP
    mode: {tag: QC103.MODE, remote: RCAS}
    windup: {high: QC103.WUH, low: QC103.WUL}
    limits: [-0.5, 0.5]
    max_move: 0.2
    move_weight: 10

cvs:
  top_end_point: {tag: AI101.PV, setpoint: 0, weight: 1}
  side_end_point: {tag: AI102.PV, setpoint: 0, weight: 1}
  bottoms_temperature: {tag: TI107.PV, setpoint: 0, weight: 1}

dvs:
  intermediate_duty: {tag: QI104.PV}
  upper_duty: {tag: QI105.PV}

model:
  top_end_point:
    top_draw: {gain: 4.05, lag: 50, dead_time: 27}
    side_draw: {gain: 1.77, lag: 60, dead_time: 28}
    bottoms_duty: {gain: 5.88, lag: 50, dead_time: 27}
    intermediate_duty: {gain: 1.2, lag: 45, dead_time: 27}
    upper_duty: {gain: 1.44, lag: 40, dead_time: 27}
  side_end_point:
    top_draw: {gain: 5.39, lag: 50, dead_time: 18}
    side_draw: {gain: 5.72, lag: 60, dead_time: 14}
    bottoms_duty: {gain: 6.9, lag: 40, dead_time: 15}
    intermediate_duty: {gain: 1.52, lag: 25, dead_time: 15}
    upper_duty: {gain: 1.83, lag: 20, dead_time: 15}
  bottoms_temperature:
    top_draw: {gain: 4.38, lag: 33, dead_time: 20}
    side_draw: {gain: 4.42, lag: 44, dead_time: 22}
    bottoms_duty: {gain: 7.2, lag: 19, dead_time: 0}
    intermediate_duty: {gain: 1.14, lag: 27, dead_time: 0}
    upper_duty: {gain: 1.26, lag: 32, dead_time: 0}

gain_error:               # ± on each gain, for `apc design`
  top_end_point: {top_draw: 2.11, side_draw: 0.39, bottoms_duty: 0.59}
  side_end_point: {top_draw: 3.29, side_draw: 0.57, bottoms_duty: 0.89}
  bottoms_temperature: {top_draw: 3.11, side_draw: 0.73, bottoms_duty: 1.33}

controller:
  kind: block
  horizon: 80
  moves: 5
  blocks:
    products: {mvs: [top_draw, side_draw], cvs: [top_end_point, side_end_point]}
    bottoms: {mvs: [bottoms_duty], cvs: [bottoms_temperature]}
