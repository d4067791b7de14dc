"""The last cycle in Prometheus's text format."""

import math
from typing import Any

from prometheus_client import CollectorRegistry, Gauge, generate_latest

from supervisor.runtime.engagement import Phase

_FIELDS = {
    "value": "A CV or DV as measured, or an MV as read back",
    "setpoint": "A CV's setpoint",
    "target": "The steady-state target",
    "low": "The low limit",
    "high": "The high limit",
    "move": "An MV's last move",
    "in_use": "1 if the variable takes part",
}


def metrics(status: dict[str, Any], healthy: bool, service_factor: float | None) -> bytes:
    """`status` is that of the JSON API. What has no value has no sample."""
    registry, gauges = CollectorRegistry(), dict[str, Gauge]()

    def add(name: str, text: str, value: float | None, **labels: str) -> None:
        if value is not None and math.isfinite(value):
            if name not in gauges:
                gauges[name] = Gauge(f"apc_{name}", text, ["application", *labels], registry=registry)
            gauges[name].labels(application=status["name"], **labels).set(value)

    add("healthy", "1 if /healthz answers 200", healthy)
    add("last_cycle_timestamp_seconds", "When the last cycle began", status["time"])
    add("cycle_duration_seconds", "The last cycle's reading, solving and writing", status["cycle_ms"] / 1e3)
    add("alarms", "The alarms that stand", len(status["alarms"]))
    add("service_factor_ratio", "The share of the last 24 hours spent in control", service_factor)
    add("influxdb_backlog_cycles", "The cycles that wait for InfluxDB", status["influxdb_backlog"])
    for phase in Phase:
        add("phase", "1 for the phase that the controller is in", status["phase"] == phase, phase=phase.value)
    for variable in (*status["mvs"], *status["cvs"], *status["dvs"]):
        for field, text in _FIELDS.items():
            add(f"variable_{field}", text, variable.get(field), variable=variable["name"], kind=variable["kind"])
    return generate_latest(registry)
