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
