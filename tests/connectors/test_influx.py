import signal
import time

import pytest

from connectors.influx import InfluxWriter, UnavailableError, line

LINES = [line("m", {}, {"x": "text" if number == 3 else float(number)}, number) for number in range(1, 7)]


@pytest.mark.parametrize("version", [1, 2])
def test_a_refused_point_loses_no_other(influx, influx_v2, version):
    writer = InfluxWriter(influx_v2.url, "apc", "plant", "secret") if version == 2 else InfluxWriter(influx.url, "apc")
    (reason,) = writer.write(LINES)
    assert "type conflict" in reason
    assert [row["x"] for row in influx.query("select x from m")] == [1, 2, 4, 5, 6]


def test_a_batch_that_is_too_large_is_halved(influx, influx_v2):
    influx_v2.forced += [413]
    assert InfluxWriter(influx_v2.url, "apc", "plant", "secret").write(LINES[:2]) == []
    assert len(influx.query("select x from m")) == 2


@pytest.mark.parametrize(("status", "wait"), [(401, 0), (404, 0), (429, 7), (503, 0)])
def test_other_failures_keep_the_data_for_later(influx_v2, status, wait):
    influx_v2.forced += [status]
    with pytest.raises(UnavailableError, match=f"answered {status}") as error:
        InfluxWriter(influx_v2.url, "apc", "plant", "secret").write(LINES)
    assert error.value.retry_after == wait


@pytest.mark.parametrize(("status", "words"), [(400, "refuses every write"), (200, "a web page")])
def test_a_proxy_that_lets_nothing_through_loses_nothing(influx_v2, status, words):
    influx_v2.forced += [status] * 100
    with pytest.raises(UnavailableError, match=words):
        InfluxWriter(influx_v2.url, "apc", "plant", "secret").write(LINES * 100)


def test_a_token_that_the_server_quotes_is_not_passed_on(influx_v2):
    influx_v2.forced += [500]
    with pytest.raises(UnavailableError) as error:
        InfluxWriter(influx_v2.url, "apc", "plant", "secret").write(LINES)
    assert error.value.detail == "forced on Token …"


@pytest.mark.parametrize("influx", [True], indirect=True)
def test_version_one_takes_a_user_and_password(influx):
    with pytest.raises(UnavailableError, match="401; check the token"):
        InfluxWriter(influx.url, "apc", token="apc:wrong").write(LINES[:2])
    with pytest.raises(UnavailableError, match="404; check that the bucket"):
        InfluxWriter(influx.url, "absent", token="apc:secret").write(LINES[:2])
    assert InfluxWriter(influx.url, "apc", token="apc:secret").write(LINES[:2]) == []
    assert len(influx.query("select x from m")) == 2


def test_points_older_than_the_retention_are_refused_and_the_rest_stored(influx):
    influx.query("alter retention policy autogen on apc duration 1d shard duration 1h")
    reasons = InfluxWriter(influx.url, "apc").write([*LINES[:2] * 50, line("m", {}, {"x": 9.0}, time.time_ns())])
    assert (len(reasons), "retention" in reasons[0]) == (100, True)
    assert [row["x"] for row in influx.query("select x from m")] == [9]


def test_a_frozen_server_is_given_up_on_and_sending_again_doubles_nothing(influx):
    influx.process.send_signal(signal.SIGSTOP)
    with pytest.raises(UnavailableError, match="cannot be reached"):
        InfluxWriter(influx.url, "apc", timeout=0.2).write(LINES[:2])
    influx.process.send_signal(signal.SIGCONT)
    for _ in range(2):
        assert InfluxWriter(influx.url, "apc").write(LINES[:2]) == []
    assert len(influx.query("select x from m")) == 2
