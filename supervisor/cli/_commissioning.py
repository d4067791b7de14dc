"""The part of `apc check --connect` that needs the server."""

from collections.abc import Iterator, Mapping

from connectors.tags import LinkError
from supervisor.application.application import GROUPS, Application
from supervisor.cli._connections import tag_client
from supervisor.cli._secrets import influx_token
from supervisor.cli._tag_table import Row, survey, tag_table
from supervisor.cli._terminal import console, warn
from supervisor.errors import Fault, InputError, Key
from supervisor.runtime.link import PlantLink
from supervisor.runtime.tags import missing_tags, tag_uses


async def connection_faults(application: Application) -> list[Fault]:
    """Prints a table of the tags, and returns what would keep the service from starting or from using one."""
    faults = missing_tags(application)
    try:
        if application.influxdb:
            influx_token(application.influxdb)
    except InputError as error:
        faults += error.faults
    try:
        if application.opcua:
            faults += await _tag_faults(application, PlantLink(application, tag_client(application.opcua)))
    except InputError as error:
        faults += error.faults
    except LinkError as error:
        faults.append(Fault(("opcua", "url"), str(error)))
    return application.locate(faults)


async def _tag_faults(application: Application, link: PlantLink) -> list[Fault]:
    client, uses = link.client, list(tag_uses(application))
    try:
        faults = await link.connect()
        found = await survey(client, [use.tag for use in uses])
    finally:
        await client.close()
    rows = {use.key: {"setting": ".".join(map(str, use.key)), "tag": use.tag} | found[use.tag] for use in uses}
    faulty = {fault.key for fault in faults}
    for use in uses:
        row = rows[use.key]
        write_only = use.written and row["access"] == "write"
        if use.key not in faulty and not write_only and not row["quality"].startswith("Good"):
            faults.append(Fault(use.key, f"{use.tag} has the quality {row['quality']}, so it would not be used"))
    for fault in faults:
        rows.get(fault.key, {})["check"] = "FAULT"

    account = application.opcua and application.opcua.user
    print(f"{client.url}: security {client.policy}, {f'user {account}' if account else 'anonymous'}, ", end="")
    print(f"clock {round(client.skew):+d} s from this machine's", flush=True)
    owners = list(dict.fromkeys(key[:2] for key in rows))
    listed = [{"check": "ok"} | rows[key] for key in sorted(rows, key=lambda key: owners.index(key[:2]))]
    console().print(tag_table(listed, "setting", "tag", "type", "access", "value", "quality", "check", "description"))
    warn([*client.alarms, *application.locate(_doubts(application, rows))])
    return faults


def _doubts(application: Application, rows: Mapping[Key, Row]) -> Iterator[Fault]:
    """What is allowed, but is more often a wrong tag, unit or right than it is meant."""
    if application.opcua and application.opcua.user and application.opcua.security == "none":
        yield Fault(("opcua", "security"), "is none, so the password is not protected on the network")
    permit = rows.get(("opcua", "permit"))
    if application.mode == "control" and permit and permit["access"] == "read":
        yield Fault(("opcua", "permit"), "is not writable, so shedding cannot clear it and only stops the heartbeat")
    for group in GROUPS:
        for name, variable in getattr(application, group).items():
            row = rows.get((group, name, "readback")) or rows.get((group, name, "tag"))
            if not row or not isinstance(value := row["value"], int | float):
                continue
            for setting in ("range", "limits") if group == "mvs" else ("range",):
                low, high = getattr(variable, setting) or (None, None)
                if (isinstance(low, float) and value < low) or (isinstance(high, float) and value > high):
                    yield Fault((group, name, setting), f"{row['tag']} now reads {value:.6g}, which is outside")
