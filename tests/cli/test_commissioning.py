"""`apc cert`, `apc browse` and `apc check --connect`, against a simulator that demands security."""

import asyncio
import json
import math
import re
import subprocess
import sys
from argparse import Namespace

import pytest
from asyncua import Client, ua

from connectors.certificates import CertificateStore, fingerprint
from simulators.dcs import Dcs
from simulators.plants import catalogue
from simulators.tags import Tag, tags_of
from supervisor.cli._sim_security import security_of
from tests.support.cases import ROOT, example
from tests.support.processes import served

EXTRA = {
    "BROKEN.PV": Tag(lambda: math.nan),
    "nsu=urn:other;i=7": Tag(lambda: "[bold]\x1b[2J"),
}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder, dcs = tmp_path_factory.mktemp("secure"), Dcs(catalogue()["marlin"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("APC_OPCUA_PASSWORD", "open sesame")
        security = security_of(Namespace(certificates=folder / "simulator", user="apc"))
        client = CertificateStore(folder / "client")
        security.store.trust(client.issue("apc", 100).certificate)
        client.trust(security.store.identity().certificate)
        with served(tags_of(dcs) | EXTRA, security=security) as url:
            yield Namespace(url=url, dcs=dcs, store=security.store, client=client)


@pytest.fixture
def application(plant, write_yaml):
    def write(data=None, **opcua):
        data = data or example("marlin-block")
        del data["opcua"]["security"]
        data["opcua"] |= {"url": plant.url, "user": "apc", "certificates": str(plant.client.folder)} | opcua
        return write_yaml(data)

    return write


def test_cert_trusts_a_server_only_by_its_fingerprint(apc, plant, application, tmp_path):
    path, right = application(certificates="new"), fingerprint(plant.store.identity().certificate)
    assert "make it with `apc cert`" in apc("check", path, "--connect").stderr
    first = apc("cert", path)
    assert (first.returncode, right in first.stdout, "It is not trusted" in first.stdout) == (1, True, True)
    own = CertificateStore(tmp_path / "new").identity().certificate
    assert apc("cert", path, "--trust", "0" * 64).returncode == 1
    assert "server's certificate is not trusted" in apc("check", path, "--connect").stderr
    assert apc("cert", path, "--trust", ":".join(re.findall("..", right.upper()))).returncode == 0
    assert "BadCertificateUntrusted; the server must trust" in apc("check", path, "--connect").stderr
    plant.store.trust(own)
    assert apc("check", path, "--connect").returncode == 0

    assert apc("cert", path, "--days", 5).returncode == 2
    renewed = apc("cert", path, "--renew", "--days", 5)
    assert (renewed.returncode, "expires on" in renewed.stderr) == (1, True)
    plant.store.trust(CertificateStore(tmp_path / "new").identity().certificate)
    assert "warning: this client's OPC UA certificate expires on" in apc("check", path, "--connect").stderr


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"password": {"env": "PATH"}}, "BadUserAccessDenied; check the user and password"),
        ({"user": None}, "whether the server wants a user"),
        ({"security": "none"}, "insists on security"),
    ],
)
def test_the_simulator_refuses_what_a_dcs_would(apc, application, change, words):
    result = apc("check", application(**change), "--connect")
    assert (result.returncode, words in result.stderr) == (1, True)


def test_the_right_password_does_not_get_in_on_an_open_channel(plant):
    async def scenario():
        client = Client(plant.url, 60)
        await client.connect_sessionless()
        try:
            await client.uaclient.create_session(ua.CreateSessionParameters(RequestedSessionTimeout=5000))
            await client.activate_session("apc", "open sesame")
        finally:
            client.disconnect_socket()

    with pytest.raises(ua.uaerrors.BadCertificateUntrusted):
        asyncio.run(scenario())


def test_encryption_is_never_given_up_for_a_server_that_lacks_it(apc, application):
    with served({}) as url:
        result = apc("check", application(url=url), "--connect")
    assert "lacks SignAndEncrypt with Aes256Sha256RsaPss or Basic256Sha256, and offers none" in result.stderr


def test_check_reports_every_tag_and_writes_nothing(apc, plant, application):
    data = example("marlin-block")
    data["cvs"]["top"]["tag"], data["cvs"]["bottom"]["tag"], data["dvs"]["feed"]["tag"] = "X", "BROKEN.PV", "ns=2;i=-1"
    data["mvs"]["reflux"]["limits"], data["mvs"]["boilup"]["tag"] = [1, 2], "FC102.WUH"
    result = apc("check", application(data, security="Basic256Sha256"), "--connect")
    rows = {line.split()[0]: " ".join(line.split()[1:]) for line in result.stdout.splitlines() if line.strip()}
    assert rows[f"{plant.url}:"].startswith("security Basic256Sha256, user apc")
    assert rows["mvs.reflux.tag"] == "FC101.RSP Float read, write 8.53 Good ok"
    assert rows["mvs.boilup.tag"] == "FC102.WUH Boolean read False Good FAULT"
    assert rows["cvs.top.tag"] == "X not found FAULT"
    assert rows["cvs.bottom.tag"] == "BROKEN.PV Float read BadSensorFailure FAULT"
    for words in ["FC101.SP now reads 8.53, which is outside", "is not writable", "X does not exist", "not a node id"]:
        assert words in result.stderr
    assert (result.returncode, plant.dcs.heartbeat) == (1, 0)


def test_browse_needs_only_the_opcua_section(apc, plant, write_yaml):
    opcua = {"url": plant.url, "namespace": "urn:apc:simulator", "user": "apc"}
    path = write_yaml({"opcua": opcua | {"certificates": str(plant.client.folder)}})
    found = json.loads(apc("browse", path, "fc10?.r*p", "--json").stdout)
    assert [(row["tag"], row["type"], row["access"], row["quality"]) for row in found["tags"]] == [
        (tag, "Float", "read, write", "Good") for tag in ("FC101.RSP", "FC102.RSP")
    ]
    few = apc("browse", path, "--limit", 2, "--json")
    assert (len(json.loads(few.stdout)["tags"]), "the first 2" in few.stderr) == (2, True)
    assert apc("browse", path, "no such (tag").returncode == 1


def test_browse_takes_a_url_and_shows_the_servers_text_as_text(apc, plant):
    shown = apc("browse", plant.url, "i=7", "--user", "apc", "--certificates", plant.client.folder).stdout
    assert ("nsu=urn:other;i=7" in shown, "[bold] [2J" in shown) == (True, True)
    refused = apc("browse", "opc.tcp://apc:sesame@127.0.0.1:1")
    assert (refused.returncode, "sesame" in refused.stderr) == (2, False)


def test_an_offline_check_loads_neither_client_library():
    script = "import sys; from supervisor.cli.main import main; main(['check', 'config/marlin-block.yaml']); "
    script += "print([name for name in ('asyncua', 'influxdb_client') if name in sys.modules])"
    result = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert result.stdout.splitlines()[-1] == "[]"
