"""The options that say how to read recorded data, and the reading of it."""

import argparse
import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from connectors.influx_query import InfluxReader
from supervisor.application.application import Application, load_application
from supervisor.application.section import SECONDS
from supervisor.cli._moments import TIME_FORMS, seconds_at
from supervisor.cli._secrets import influx_token
from supervisor.cli._terminal import positive_number
from supervisor.errors import InputError
from supervisor.maintenance.data import history
from supervisor.maintenance.data.exports import read_export
from supervisor.maintenance.data.series import Recording, Series, Signal, resample
from supervisor.maintenance.data.table import read_table
from supervisor.maintenance.data.timeline import TimeOptions
from supervisor.runtime import journal

DATA_HELP = "a CSV or Excel export; a journal, or its state directory; or an application file, for its InfluxDB"


def add_data_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the data")
    moment = f"{TIME_FORMS}; for data without dates, a number"
    group.add_argument("--from", dest="start", metavar="WHEN", help=f"leave out what is earlier: {moment}")
    group.add_argument("--to", dest="stop", metavar="WHEN", help="leave out what is later")
    group.add_argument("--sample-time", type=positive_number, metavar="T", help="between rows, if they have no times")
    group.add_argument("--time-unit", choices=SECONDS, help="of the results, and of times that are plain numbers")
    group.add_argument("--time", metavar="COLUMN", help="the column of times, if it is not found")
    group.add_argument("--timezone", type=_zone, metavar="ZONE", help="of local times, such as Europe/Berlin")
    group.add_argument("--date-order", choices=["dmy", "mdy", "ymd"], help="of a date such as 01/02/2025")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if 1,234 is unclear")
    group.add_argument("--encoding", metavar="NAME", help="if not Unicode or Windows-1252, such as cp1251")


def application_of(path: Path) -> Application | None:
    """The one whose history the data are. An export has none."""
    if path.suffix.lower() in (".yaml", ".yml"):
        return load_application(path)
    if not _is_journal(path):
        return None
    with journal.Journal(journal.find(path)) as opened:
        return history.latest_application(opened)


def read_series(path: Path, names: Sequence[str], held: Collection[str], options: argparse.Namespace) -> Series:
    """`options` are those of `add_data_options`. See `resample` for `held`."""
    application = application_of(path)
    if application is None:
        recording = _export(path, names, options)
    elif _is_journal(path):
        with journal.Journal(journal.find(path)) as opened:
            recording = history.read_journal(opened, names, _period(options, local=True))
    elif settings := application.influxdb:
        reader = InfluxReader(settings.url, settings.bucket, influx_token(settings))
        recording = history.read_influx(reader, application, names, _period(options, local=True))
    else:
        raise InputError(f"{path} has no influxdb section; give its state directory instead, to read the journal")
    return resample(recording, held, options.time_unit)


def _is_journal(path: Path) -> bool:
    if not path.is_file():
        return path.is_dir()
    with path.open("rb") as file:
        return file.read(15) == b"SQLite format 3"


def _export(path: Path, names: Sequence[str], options: argparse.Namespace) -> Recording:
    table = read_table(path, encoding=options.encoding, decimal=options.decimal)
    times = TimeOptions(options.time, options.time_unit, options.sample_time, options.date_order, options.timezone)
    recording = read_export(table, names, times)
    if options.start is None and options.stop is None:
        return recording
    if recording.dated:
        start, stop = _period(options, local=False)
    else:
        length = SECONDS[options.time_unit or recording.time_unit or "s"]
        try:
            start, stop = float(options.start or -math.inf) * length, float(options.stop or math.inf) * length
        except ValueError:
            raise InputError(f"{path} has no dates, so --from and --to must be numbers") from None
    signals = {}
    for name, signal in recording.signals.items():
        inside = (signal.seconds >= start) & (signal.seconds <= stop)
        signals[name] = Signal(signal.seconds[inside], signal.values[inside])
    return replace(recording, signals=signals, notes=[*recording.notes, "only the period given is used"])


def _period(options: argparse.Namespace, *, local: bool) -> history.Period:
    """Without a zone, a date is in this computer's if `local`, and otherwise as the export writes its own."""
    zone, (earliest, latest) = options.timezone or (None if local else UTC), history.ALWAYS
    start = earliest if options.start is None else seconds_at(options.start, zone=zone)
    return start, latest if options.stop is None else seconds_at(options.stop, zone=zone)


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise argparse.ArgumentTypeError(f"{name!r} is not a time zone; write it like America/Chicago") from None
