format: 1
name: fcc
description: Holds the cracker's riser temperature, and keeps ten more CVs inside their limits.
time_unit: s
interval: 120
mode: control

opcua:
  url: opc.tcp://127.0.0.1:4840
  namespace: urn:apc:simulator
  security: none
  heartbeat: APC.HEARTBEAT
  permit: APC.PERMIT

mvs:
  wash_oil:
    tag: FC101.RSP
    readback: FC101.SP
    pv: FC101.PV
    op: FC101.OP
    valve: FC101.VP
    mode: {tag: FC101.MODE, remote: RCAS}
    windup: {high: FC101.WUH, low: FC101.WUL}
    limits: [0, 17]
    max_move: 0.5
    move_weight: 1
    unit: lb/s
  diesel:
    tag: FC102.RSP
    readback: FC102.SP
    pv: FC102.PV
    op: FC102.OP
    valve: FC102.VP
    mode: {tag: FC102.MODE, remote: RCAS}
    windup: {high: FC102.WUH, low: FC102.WUL}
    limits: [0, 16]
    max_move: 0.5
    move_weight: 1
    unit: lb/s
  fresh_feed:
    tag: FC103.RSP
    readback: FC103.SP
    pv: FC103.PV
    op: FC103.OP
    valve: FC103.VP
    mode: {tag: FC103.MODE, remote: RCAS}
    windup: {high: FC103.WUH, low: FC103.WUL}
    limits: [0, 144]
    max_move: 1
    move_weight: 1
    unit: lb/s
  slurry:
    tag: FC104.RSP
    readback: FC104.SP
    pv: FC104.PV
    op: FC104.OP
    valve: FC104.VP
    mode: {tag: FC104.MODE, remote: RCAS}
    windup: {high: FC104.WUH, low: FC104.WUL}
    limits: [0, 10]
    max_move: 0.5
    move_weight: 1
    unit: lb/s
  fuel:
    tag: FC105.RSP
    readback: FC105.SP
    pv: FC105.PV
    op: FC105.OP
    valve: FC105.VP
    mode: {tag: FC105.MODE, remote: RCAS}
    windup: {high: FC105.WUH, low: FC105.WUL}
    limits: [0, 40]
    max_move: 1
    move_weight: 1
    unit: scf/s
  combustion_air:
    tag: FC107.RSP
    readback: FC107.SP
    pv: FC107.PV
    op: FC107.OP
    valve: FC107.VP
    mode: {tag: FC107.MODE, remote: RCAS}
    windup: {high: FC107.WUH, low: FC107.WUL}
    limits: [0, 61.5]
    max_move: 0.2
    move_weight: 1
    scale: 0.2
    unit: lb/s
  lift_air:
    tag: FC109.RSP
    readback: FC109.SP
    pv: FC109.PV
    op: FC109.OP
    valve: FC109.VP
    mode: {tag: FC109.MODE, remote: RCAS}
    windup: {high: FC109.WUH, low: FC109.WUL}
    limits: [0, 41]
    max_move: 0.2
    move_weight: 1
    scale: 0.2
    unit: lb/s
  spill_air:
    tag: FC110.RSP
    readback: FC110.SP
    pv: FC110.PV
    op: FC110.OP
    valve: FC110.VP
    mode: {tag: FC110.MODE, remote: RCAS}
    windup: {high: FC110.WUH, low: FC110.WUL}
    limits: [0, 40]
    max_move: 0.2
    move_weight: 1
    scale: 0.2
    unit: lb/s
  reactor_pressure:
    tag: PC104.RSP
    readback: PC104.SP
    pv: PC104.PV
    op: PC104.OP
    valve: PC104.VP
    mode: {tag: PC104.MODE, remote: RCAS}
    windup: {high: PC104.WUH, low: PC104.WUL}
    limits: [25, 49.2]
    max_move: 0.1
    move_weight: 1
    scale: 0.1
    unit: psia
  pressure_difference:
    tag: PDC106.RSP
    readback: PDC106.SP
    pv: PDC106.PV
    op: PDC106.OP
    valve: PDC106.VP
    mode: {tag: PDC106.MODE, remote: RCAS}
    windup: {high: PDC106.WUH, low: PDC106.WUL}
    limits: [-5, 2]
    max_move: 0.1
    move_weight: 1
    scale: 0.1
    unit: psi

cvs:
  riser_temperature: {tag: TI201.PV, setpoint: 995, weight: 10, unit: °F}
  firebox_temperature: {tag: TI202.PV, limits: [null, 1700], scale: 10, weight: 1, unit: °F}
  regenerator_temperature: {tag: TI203.PV, limits: [1265, null], scale: 1, weight: 1, unit: °F}
  afterburn: {tag: TDI204.PV, limits: [null, 20], scale: 1, weight: 1, unit: °F}
  cyclone_temperature: {tag: TI205.PV, limits: [null, 1310], scale: 1, weight: 1, unit: °F}
  oxygen: {tag: AI206.PV, limits: [1.5, null], scale: 0.05, weight: 1, unit: "%"}
  carbon_monoxide: {tag: AI207.PV, limits: [null, 350], scale: 20, weight: 1, unit: ppm}
  standpipe_level: {tag: LI208.PV, limits: [0, 20], scale: 0.5, weight: 1, unit: ft}
  lift_blower_margin: {tag: FI209.PV, limits: [0, null], scale: 100, weight: 1, unit: ft³/min}
  air_blower_margin: {tag: FI210.PV, limits: [0, null], scale: 100, weight: 1, unit: ft³/min}
  compressor_margin: {tag: FI211.PV, limits: [0, null], scale: 100, weight: 1, unit: ft³/min}

dvs:
  feed_temperature: {tag: TI101.PV, unit: °F}

model: models/fcc.yaml

controller:
  kind: central
  horizon: 30
  moves: 3
