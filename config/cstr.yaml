format: 1
name: cstr
description: Holds the CSTR's volume and temperature, over the PI loops that keep it stable.
time_unit: h
interval: 0.1
mode: control

opcua:
  url: opc.tcp://127.0.0.1:4840
  namespace: urn:apc:simulator
  security: none
  heartbeat: APC.HEARTBEAT
  permit: APC.PERMIT

mvs:
  volume_sp:
    tag: LC101.RSP
    readback: LC101.SP
    pv: LC101.PV
    op: LC101.OP
    valve: LC101.VP
    mode: {tag: LC101.MODE, remote: RCAS}
    windup: {high: LC101.WUH, low: LC101.WUL}
    limits: [38, 58]
    max_move: 2
    move_weight: 100
    unit: ft³
  jacket_sp:
    tag: TC102.RSP
    readback: TC102.SP
    pv: TC102.PV
    op: TC102.OP
    valve: TC102.VP
    mode: {tag: TC102.MODE, remote: RCAS}
    windup: {high: TC102.WUH, low: TC102.WUL}
    limits: [550, 650]
    max_move: 5
    move_weight: 100
    unit: °R

cvs:
  volume: {tag: LI103.PV, setpoint: 48, weight: 1, unit: ft³}
  temperature: {tag: TI105.PV, setpoint: 599.95, weight: 1, unit: °R}

model:                    # the plant's equations, linearised at the nominal point
  volume:
    volume_sp: {gain: 1, lead: 2, lag: [1.894, 0.1056]}
  temperature:
    volume_sp: {num: [1.033, 1.157, 0.2558, -0.03234], den: [0.04107, 0.5527, 2.083, 5.484, 4.287, 1]}
    jacket_sp: {num: [1.349, 2.967, 1.146], den: [0.2053, 0.71, 2.287, 1]}

controller:
  kind: central
  horizon: 30
  moves: 3
