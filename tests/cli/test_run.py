"""`apc run` on `apc sim`, which is always a process of its own."""

import pytest

from supervisor.runtime.journal import Journal
from tests.support.cases import example
from tests.support.processes import run_apc

MVS, CVS = ["FC101.PV", "FC102.PV", "QC103.PV"], ["AI101.PV", "AI102.PV", "TI107.PV"]


@pytest.fixture
def run_on(apc, write_yaml, tmp_path):
    def run(server, data, *options, code=0, through=apc):
        data["opcua"]["url"] = server.url
        data["console"] = {"enabled": False}
        result = through("run", write_yaml(data), "--state", tmp_path / "state", *options)
        assert result.returncode == code, result.stderr
        return result

    return run


def journalled(tmp_path):
    with Journal(tmp_path / "state" / "journal.sqlite") as journal:
        return list(journal.records())


@pytest.mark.parametrize(
    ("name", "duty", "settled"),
    [
        ("shell-square", 0.5, [0.0059, -0.0356, -0.2178, 0, 0, -0.5]),  # the optimum of the Shell's case 1
        ("shell-block", 0.2, [-0.2031, 0.0217, 0.0436, 0, 0, 0]),  # −K⁻¹·Kd·d
    ],
)
def test_the_loop_settles_and_every_cycle_reaches_influxdb(simulator, influx, run_on, tmp_path, name, duty, settled):
    server = simulator("shell")
    server.write({"SIM.intermediate_duty": duty, "SIM.upper_duty": duty})
    data = example(name, influxdb={"url": influx.url, "org": "plant", "bucket": "apc"})
    run_on(server, data, "--lockstep", "--cycles", 300, through=run_apc)
    assert server.read(*MVS, *CVS) == pytest.approx(settled, abs=2e-4)
    assert server.read("APC.HEARTBEAT", "APC.PERMIT") == [300, True]

    cycles, records = influx.query("select * from apc_cycle"), journalled(tmp_path)
    assert [(row["tick"], row["phase"], row["outcome"]) for row in cycles] == [(n, "control", "ok") for n in range(300)]
    assert [row["solver"] for row in cycles] == [record.facts["solver"] for record in records]
    assert all(row["solve_ms"] > 0 for row in cycles)
    mv = influx.query("select * from apc_mv where variable = 'bottoms_duty'")
    assert [row["readback"] for row in mv[1:]] == [row["written"] for row in mv[:-1]]
    assert sum(row["move"] for row in mv) == pytest.approx(settled[2], abs=2e-4)
    top = influx.query("select * from apc_cv where variable = 'top_end_point'")
    assert [row["value"] for row in top] == [record.columns["cv_value"][0] for record in records]
    assert [top[-1][key] for key in ("quality", "setpoint", "target", "prediction_error", "status")] == pytest.approx(
        [0] * 5, abs=1e-5
    )


@pytest.mark.parametrize(("kind", "printed"), [("block", [0, 0, -0.036]), ("central", [0.002, 0.017, -0.023])])
def test_a_saturated_block_keeps_its_offset_to_itself(simulator, run_on, kind, printed):
    """Olvera's Table 5.10."""
    server, data = simulator("shell"), example("shell-block")
    data["controller"]["kind"], data["mvs"]["bottoms_duty"]["limits"] = kind, [-0.02, 0.02]
    server.write({"SIM.intermediate_duty": -0.5, "SIM.upper_duty": 0.5})
    run_on(server, data, "--lockstep", "--cycles", 250)
    assert server.read(*CVS) == pytest.approx(printed, abs=5e-4)
    assert 0.02 - 1e-8 < server.read("QC103.SP")[0] <= 0.02


def test_on_the_schedule_it_controls_a_plant_that_runs_by_itself(simulator, run_on, tmp_path):
    server = simulator("marlin", "--speed", 240)
    run_on(server, example("marlin-block"), "--speed", 240, "--cycles", 4)
    assert len(journalled(tmp_path)) == 4
    assert server.read("FC101.SP")[0] > 8.6


def test_advise_mode_computes_and_writes_nothing(simulator, run_on, tmp_path):
    server = simulator("marlin")
    run_on(server, example("marlin-block", mode="advise"), "--lockstep", "--cycles", 3)
    assert server.read("FC101.RSP", "APC.HEARTBEAT") == pytest.approx([8.53, 0])
    assert all(record.columns["mv_move"][0] > 0.01 for record in journalled(tmp_path))


def test_every_fault_is_reported_before_anything_is_written(simulator, run_on):
    server, data = simulator("marlin"), example("marlin-block")
    data["controller"] |= {
        "kind": "independent",
        "blocks": {"a": {"mvs": "boilup", "cvs": "top"}, "b": {"mvs": "reflux", "cvs": "bottom"}},
    }
    data["cvs"]["top"]["tag"], data["cvs"]["bottom"]["tag"] = "AI999.PV", "FC101.MODE"
    data["mvs"]["boilup"]["tag"] = "FC102.PV"
    del data["opcua"]["permit"]
    report = run_on(server, data, "--cycles", 1, code=2).stderr
    for fault in [
        "is unstable",
        "AI999.PV does not exist",
        "is a String",
        "FC102.PV is not writable",
        "permit: is required",
    ]:
        assert fault in report
    assert "Traceback" not in report
    assert server.read("FC101.RSP", "APC.HEARTBEAT") == pytest.approx([8.53, 0])
    assert "needs `apc sim --speed 9`" in run_on(server, example("marlin-block"), "--speed", 9, code=2).stderr
