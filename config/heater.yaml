format: 1
name: heater
description: One block for each side of Rosenbrock's fired heater.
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
  burner1:
    tag: FC101.RSP
    readback: FC101.SP
    pv: FC101.PV
    op: FC101.OP
    valve: FC101.VP
    mode: {tag: FC101.MODE, remote: RCAS}
    windup: {high: FC101.WUH, low: FC101.WUL}
    limits: [-1, 1]
    max_move: 0.5
    move_weight: 0.733
  burner2:
    tag: FC102.RSP
    readback: FC102.SP
    pv: FC102.PV
    op: FC102.OP
    valve: FC102.VP
    mode: {tag: FC102.MODE, remote: RCAS}
    windup: {high: FC102.WUH, low: FC102.WUL}
    limits: [-1, 1]
    max_move: 0.5
    move_weight: 1.13
  burner3:
    tag: FC103.RSP
    readback: FC103.SP
    pv: FC103.PV
    op: FC103.OP
    valve: FC103.VP
    mode: {tag: FC103.MODE, remote: RCAS}
    windup: {high: FC103.WUH, low: FC103.WUL}
    limits: [-1, 1]
    max_move: 0.5
    move_weight: 1.274
  burner4:
    tag: FC104.RSP
    readback: FC104.SP
    pv: FC104.PV
    op: FC104.OP
    valve: FC104.VP
    mode: {tag: FC104.MODE, remote: RCAS}
    windup: {high: FC104.WUH, low: FC104.WUL}
    limits: [-1, 1]
    max_move: 0.5
    move_weight: 1.7

cvs:
  coil1: {tag: TI101.PV, setpoint: 0, weight: 1}
  coil2: {tag: TI102.PV, setpoint: 0, weight: 1}
  coil3: {tag: TI103.PV, setpoint: 0, weight: 1}
  coil4: {tag: TI104.PV, setpoint: 0, weight: 1}

dvs:
  load: {tag: FI100.PV}

model:
  coil1:
    burner1: {gain: 1, lag: 4}
    burner2: {gain: 0.7, lag: 5}
    burner3: {gain: 0.3, lag: 5}
    burner4: {gain: 0.2, lag: 5}
    load: {gain: 1, lag: 4}
  coil2:
    burner1: {gain: 0.6, lag: 5}
    burner2: {gain: 1, lag: 4}
    burner3: {gain: 0.4, lag: 5}
    burner4: {gain: 0.35, lag: 5}
    load: {gain: 1, lag: 4}
  coil3:
    burner1: {gain: 0.35, lag: 5}
    burner2: {gain: 0.4, lag: 5}
    burner3: {gain: 1, lag: 4}
    burner4: {gain: 0.6, lag: 5}
    load: {gain: 1, lag: 4}
  coil4:
    burner1: {gain: 0.2, lag: 5}
    burner2: {gain: 0.3, lag: 5}
    burner3: {gain: 0.7, lag: 5}
    burner4: {gain: 1, lag: 4}
    load: {gain: 1, lag: 4}

controller:
  kind: block
  horizon: 60
  moves: 10
  blocks:
    left: {mvs: [burner1, burner2], cvs: [coil1, coil2]}
    right: {mvs: [burner3, burner4], cvs: [coil3, coil4]}
