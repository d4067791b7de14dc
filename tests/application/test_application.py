import pytest

from supervisor.application.application import load_application, parse_application
from supervisor.errors import InputError
from tests.support.cases import example

FAULTY = """\
format: 1
name: column
time_unit: min
interval: 0,5
mvs:
  reflux: {limits: [9.5, 7], max_move: 0.2}
  boilup: {limits: [12, 15], max_mvoe: 0.2}
cvs:
  top: {setpoint: {tag: X, witin: [0, 1]}}
  bottom: {weight: 0,5}
  bottom: {}
model:
  top: {reflx: {gain: 1, lag: -3}}
  botom: {boilup: {num: [1], den: [1, -1]}}
controller:
  kind: block
  blocks:
    a: {mvs: [reflux], cvs: [top]}
    b: {mvs: [reflux], cvs: [bottom]}
"""


def test_one_report_lists_every_fault_with_its_line(write_yaml):
    with pytest.raises(InputError) as error:
        load_application(write_yaml(FAULTY))
    for expected in [
        "application.yaml:4: interval: must be a number, not '0,5'; write numbers with a decimal point",
        ":6: mvs.reflux.limits: crossed: the low limit 9.5 is above the high limit 7",
        ":7: mvs.boilup.max_mvoe: unknown key; did you mean 'max_move'?",
        ":7: mvs.boilup.max_move: is required",
        ":9: cvs.top.setpoint.witin: unknown key; did you mean 'within'?",
        ":10: cvs.bottom: has a stray '5' after a comma",
        ":11: cvs.bottom: is repeated (first on line 10)",
        ":13: model.top.reflx: 'reflx' is not an MV or DV; did you mean 'reflux'?",
        ":13: model.top.reflx.lag: must be greater than or equal to 0, not '-3'",
        ":14: model.botom: 'botom' is not a CV; did you mean 'bottom'?",
        ":14: model.botom.boilup: is not stable: it has a pole at 1",
        ":17: controller.blocks: 'boilup' is in no block",
        ":19: controller.blocks.b.mvs: 'reflux' is already in block 'a'",
    ]:
        assert expected in str(error.value)


@pytest.mark.parametrize(
    ("setting", "value", "message"),
    [
        ("format", 2, "reads format 1, not 2"),
        ("reflux.max_move", "nan", "must be a finite number"),
        ("reflux.limits", [7], "needs two values"),
        ("reflux.limits", ["7", "0", "9", "5"], "decimal point"),
        ("boilup.tag", "FC101.RSP", "also written by reflux"),
        ("controller.kind", "blocks", "must be 'block', 'square'"),
        ("controller.moves", [1, 2], "must start at 0"),
        ("controller.square.rows", ["top"], "a square for 2 MVs needs 2"),
        ("model.top.reflux", {"gain": 1, "num": [1]}, "found gain, num"),
        ("model.top.reflux", {"gain": None}, "give gain"),
        ("model.top.reflux", {"gain": 1, "lead": 2}, "more leads than lags"),
        ("model.top.reflux", {"gain": 1, "lga": 2}, "did you mean 'lag'"),
        ("dvs.top", {}, "already in cvs"),
        ("opcua.url", "opc.tcp://me:hunter2@host", "must not hold a user or password"),
        ("influxdb", {"url": "http://127.0.0.1", "bucket": "b", "token": "hunter2"}, "must not stand in this file"),
        ("tpo.setpoint", 1, "did you mean 'top'"),
    ],
)
def test_bad_settings(setting, value, message):
    with pytest.raises(InputError) as error:
        parse_application(example("marlin-block")).revised({setting: value})
    assert message in str(error.value)
    assert "hunter2" not in str(error.value)


def test_a_model_file_is_converted_to_the_applications_time_unit(write_yaml):
    model = {
        "top": {"reflux": {"gain": 2, "lag": 720, "dead_time": 150}},
        "bottom": {"boilup": {"gain": 1, "integrating": True}},
    }
    write_yaml({"format": 1, "time_unit": "s", "model": model}, "model.yaml")
    loaded = load_application(write_yaml(example("marlin-block", model="model.yaml"))).model
    top = loaded["top"]["reflux"]
    assert [top.gain, *top.lag, top.dead_time, loaded["bottom"]["boilup"].gain] == pytest.approx([2, 12, 2.5, 60])


def test_a_fault_in_a_model_file_names_that_file(write_yaml):
    write_yaml("time_unit: s\nmodel:\n  top: {reflux: {gain: 1}}\n  bottom: {steam: {gain: 1}}\n", "model.yaml")
    with pytest.raises(InputError, match=r"model\.yaml:4: model\.bottom\.steam: 'steam' is not an MV or DV"):
        load_application(write_yaml(example("marlin-block", model="model.yaml")))


def test_a_time_unit_in_capitals_converts_a_model_file_alike(write_yaml):
    write_yaml({"format": 1, "time_unit": "H", "model": {"y": {"u": {"gain": 1, "dead_time": 2}}}}, "model.yaml")
    variables = {"mvs": {"u": {"limits": [0, 1], "max_move": 1}}, "cvs": {"y": {"setpoint": 0}}}
    data = {"format": 1, "name": "a", "time_unit": "MIN", "interval": 1, "model": "model.yaml"} | variables
    application = load_application(write_yaml(data))
    assert (application.time_unit, application.model["y"]["u"].dead_time) == ("min", 120)
