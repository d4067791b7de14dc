"""Against an independent stack: encrypted, 4 nodes a read and 1 a write, and with its clock two hours behind."""

import asyncio
import json

import numpy as np
import pytest
import yaml

from connectors import session
from connectors.certificates import read_certificates, thumbprint
from connectors.tags import RefusedError
from supervisor.application.application import load_application
from supervisor.cli._connections import tag_client
from supervisor.cli.main import main
from supervisor.runtime.journal import Journal
from tests.support.cases import example
from tests.support.node_opcua import PASSWORD, node_server
from tests.support.processes import run_apc


def client_of(path, **changes):
    return tag_client(load_application(path).opcua.model_copy(update=changes))


@pytest.fixture(scope="module")
def application(tmp_path_factory):
    """Commissioned as docs/security.md says, with each side refusing the other until it is told to trust it."""
    folder = tmp_path_factory.mktemp("node-opcua")
    with node_server(folder) as server:
        data, path = example("marlin-block"), folder / "application.yaml"
        del data["opcua"]["security"]
        data["opcua"] |= {"url": server.url, "namespace": "urn:test:dcs", "user": "apc", "password": {"file": "word"}}
        data["mvs"]["reflux"]["limits"] = [7, 11]  # so that both setpoints can be reached
        path.write_text(yaml.safe_dump(data, sort_keys=False))
        (folder / "word").write_text(f"{PASSWORD}\n", "utf-8")

        assert main(["cert", str(path)]) == 1
        with pytest.raises(RefusedError, match="the server's certificate is not trusted"):
            asyncio.run(client_of(path).connect())
        assert main(["cert", str(path), "--trust", thumbprint(read_certificates(server.certificate_file)[0])]) == 0
        with pytest.raises(RefusedError, match="must trust this client's certificate"):
            asyncio.run(client_of(path).connect())
        server.trust(folder / "pki/certificate.der")
        assert main(["check", str(path), "--connect"]) == 0
        yield path


def test_the_loop_closes_and_the_password_is_kept_nowhere(application, tmp_path):
    result = run_apc("run", application, "--lockstep", "--cycles", 400, "--state", tmp_path)
    assert result.returncode == 0, result.stderr
    with Journal(tmp_path / "journal.sqlite") as journal:
        records = list(journal.records())
    gain = [[0.0747, -0.0667], [0.1173, -0.1253]]
    assert records[-1].columns["cv_value"] == pytest.approx([0.99, 0.01], abs=2e-5)
    assert records[-1].columns["mv_readback"] == pytest.approx(
        np.linalg.solve(gain, [0.01, -0.01]) + np.array([8.53, 13.53]), abs=0.01
    )
    assert {record.facts["outcome"] for record in records} == {"ok"}
    alarms = [event.text for record in records for event in record.events if event.kind == "alarm"]
    assert alarms == ["the OPC UA server's clock is over a minute behind this machine's"]
    assert "horse" not in result.stdout + result.stderr + repr(records)
    assert not any(b"horse" in file.read_bytes() for file in tmp_path.iterdir() if file.is_file())


@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes256Sha256RsaPss"])
def test_reads_go_on_through_channel_renewals(application, monkeypatch, policy):
    monkeypatch.setattr(session, "CHANNEL_SECONDS", 3)
    client = client_of(application, security=policy)

    async def scenario():
        await client.connect()
        await client.resolve(["FC101.MODE"])
        library = client._session._client
        channel = library.uaclient.protocol._connection
        first = channel.security_token.TokenId

        async def keep_reading():
            while channel.security_token.TokenId < first + 2:
                assert (await client.read(["FC101.MODE"]))["FC101.MODE"].value == "RCAS"

        try:
            async with asyncio.timeout(120):
                await asyncio.gather(*(keep_reading() for _ in range(3)))
            return client.connected
        finally:
            await client.close()

    assert asyncio.run(scenario())
    assert (client.policy, client.skew) == (policy, pytest.approx(-7200, abs=30))


def test_refused_logins_use_up_none_of_its_three_sessions(application):
    for _ in range(4):
        with pytest.raises(RefusedError, match="user and password"):
            asyncio.run(client_of(application, user="stranger").connect())
    with pytest.raises(RefusedError, match="insists on security"):
        asyncio.run(client_of(application, security="none").connect())
    assert main(["check", str(application), "--connect"]) == 0


def test_browse_names_tags_so_that_they_can_be_used(application, apc, monkeypatch):
    monkeypatch.setattr(session, "_MOST_CHILDREN", 7)
    found = json.loads(apc("browse", application, "--under", "spares", "--json").stdout)["tags"]
    assert {row["tag"]: row["value"] for row in found} == {f"nsu=urn:test:dcs;i={5000 + n}": n for n in range(1, 31)}
    assert found[0]["description"] == "Spare point 1"
