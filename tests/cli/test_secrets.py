import pytest

from supervisor.application.application import load_application
from supervisor.application.connections import SecretSource
from supervisor.cli._secrets import reveal
from supervisor.errors import InputError
from tests.support.cases import example


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_secret_comes_from_a_file_a_variable_or_a_credential(tmp_path, monkeypatch, encoding):
    (tmp_path / "word").write_bytes("sésame 1\r\n".encode(encoding))
    monkeypatch.setenv("WORD", "sésame 1")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    sources = [{"file": tmp_path / "word"}, {"env": "WORD"}, {"credential": "word"}]
    assert [reveal(SecretSource(**source)) for source in sources] == ["sésame 1"] * 3


@pytest.mark.parametrize("content", [b"", b"sesame\nsesame", b"sesame\xe9", b"sesame" * 10_000])
def test_a_file_that_is_not_one_secret_is_refused_without_quoting_it(tmp_path, content):
    (tmp_path / "word").write_bytes(content)
    with pytest.raises(InputError, match=r"word (must hold|is not UTF-8)") as error:
        reveal(SecretSource(file=tmp_path / "word"))
    assert "sesame" not in str(error.value).replace(str(tmp_path), "")


def test_a_secret_in_the_application_file_is_refused_without_quoting_it(write_yaml):
    data = example("marlin-block", influxdb={"url": "http://apc:sesame/@127.0.0.1", "bucket": "b", "token": "sesame"})
    data["opcua"] |= {"user": "apc", "password": "sesame"}
    with pytest.raises(InputError) as error:
        load_application(write_yaml(data))
    assert (len(error.value.faults), "sesame" in str(error.value)) == (3, False)


def test_security_is_on_by_default_with_its_folder_beside_the_file(write_yaml, tmp_path):
    data = example("marlin-block")
    del data["opcua"]["security"]
    opcua = load_application(write_yaml(data)).revised({"top.setpoint": 0.9}).opcua
    assert (opcua.security, opcua.certificates) == ("auto", tmp_path / "pki")
