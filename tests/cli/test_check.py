from tests.support.cases import SHELL_CVS, example
from tests.support.processes import free_port


def test_it_prints_what_was_derived(apc, write_yaml):
    data = example("marlin-block", controller={})
    del data["mvs"]["reflux"]["move_weight"]
    result = apc("check", write_yaml(data))
    assert result.returncode == 0
    assert all(setting in result.stdout for setting in ["controller.horizon", "controller.moves", "reflux.move_weight"])


def test_an_overridden_square_shows_both_condition_numbers(apc, write_yaml):
    data = example("shell-square")
    data["controller"]["square"] = {"rows": [*SHELL_CVS[:2], "top_temperature"]}
    output = apc("check", write_yaml(data)).stdout
    assert "Square, condition number 160.04" in output
    assert "automatic square, condition number 24.33" in output


def test_bad_input_exits_2(apc, tmp_path):
    result = apc("check", tmp_path / "absent.yaml")
    assert (result.returncode, result.stdout) == (2, "")
    assert "absent.yaml: cannot be read" in result.stderr


def test_a_server_that_is_down_exits_1(apc, write_yaml):
    data = example("marlin-block")
    data["opcua"]["url"] = f"opc.tcp://127.0.0.1:{free_port()}"
    result = apc("check", write_yaml(data), "--connect")
    assert (result.returncode, "cannot connect to" in result.stderr) == (1, True)
