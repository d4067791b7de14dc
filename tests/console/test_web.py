import time
from dataclasses import replace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from supervisor.errors import InputError
from tests.support.cases import design, lags, plain
from tests.support.recordings import Client, console_of, recorded

LOGIN = {"user": "operator", "password": "open sesame"}


def data():
    found = plain(lags([[2.0], [1.0]]), kind="central", horizon=20, moves=3)
    found["cvs"]["y1"]["setpoint"] = 1
    found["cvs"]["y2"] = {"limits": [{"tag": "Y2.LOW", "within": [-9, 0]}, 8], "weight": 1}
    bounds = {"y1.setpoint": [0, 2], "y2.limits": [-10, 10]}
    return found | {"console": {"bounds": bounds, "host_names": ["apc.plant"]}}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    passwords = {LOGIN["user"]: LOGIN["password"]}
    with console_of(tmp_path_factory.mktemp("state"), recorded(design(data()), 60), passwords) as service:
        yield service


@pytest.fixture
def service(served):
    before = dict(vars(served))
    served.asked.clear()
    yield served
    vars(served).update(before)


@pytest.fixture
def anyone(service):
    return Client(service.url)


@pytest.fixture
def operator(service):
    client = Client(service.url)
    cookie = client("/ui/login", LOGIN).headers["set-cookie"].lower()
    assert "httponly" in cookie and "samesite=strict" in cookie
    return client


def test_the_api_reports_the_last_cycle(anyone):
    status = anyone("/api/v1/status").json
    assert (status["phase"], status["stale"], status["cvs"][0]["low"]) == ("control", False, None)
    assert [status["mvs"][0]["value"], status["cvs"][0]["value"]] == pytest.approx([0.5, 1])
    assert anyone("/api/v1/reasons").json["moves"][0]["text"] == "Holding u1 to keep y1 at its setpoint."
    assert anyone("/api/v1/reasons?cycle=1").json["causes"]["moves"][0]["earlier"] > 0
    assert len(anyone("/api/v1/trends?variable=y1&hours=0.5").json["ago"]) == 31
    assert anyone("/api/v1/statistics").json["service_factor"] == 1
    assert anyone("/api/v1/events").json["events"][-1]["text"] == "control"
    assert anyone("/ui/export.csv").text.count("\n") == 62


def test_prometheus_reads_the_metrics(anyone):
    samples = {
        (sample.name, sample.labels.get("variable") or sample.labels.get("phase")): sample.value
        for family in text_string_to_metric_families(anyone("/metrics").text)
        for sample in family.samples
    }
    assert samples["apc_variable_value", "u1"] == pytest.approx(0.5)
    assert [samples[key] for key in (("apc_healthy", None), ("apc_phase", "control"), ("apc_phase", "shed"))] == [
        1,
        1,
        0,
    ]
    assert ("apc_variable_low", "y1") not in samples


@pytest.mark.parametrize(
    ("facts", "minutes_old", "trouble"),
    [({}, 0, ""), ({}, 3, "no cycle has run"), ({"outcome": "late"}, 0, "late"), ({"phase": "shed"}, 0, "shed")],
)
def test_health(service, anyone, facts, minutes_old, trouble):
    record = service.live.record
    record = replace(record, facts=record.facts | facts, time_ns=time.time_ns() - minutes_old * 60 * 10**9)
    service.live = replace(service.live, record=record)
    answer = anyone("/healthz")
    assert answer.status == (503 if trouble else 200) and trouble in answer.json["trouble"]


def test_a_cycle_that_read_nothing_shows_no_values(service, anyone):
    service.live = replace(service.live, record=replace(service.live.record, columns={}, time_ns=1), decision=None)
    status = anyone("/api/v1/status").json
    assert not status["measured"] and (status["cvs"][0]["value"], status["cvs"][0]["status"]) == (None, "no data")
    assert anyone("/api/v1/reasons").json["moves"] == []


@pytest.mark.parametrize(
    "query", ["trends?variable=y9", "trends?hours=169", "statistics?hours=nan", "events?limit=x", "reasons?cycle=999"]
)
def test_a_bad_query_is_refused_with_its_cause(anyone, query):
    answer = anyone(f"/api/v1/{query}")
    assert answer.status == 400 and answer.json["error"].startswith(query.partition("?")[2].partition("=")[0])


def test_a_change_needs_a_login_and_carries_its_name(service, anyone, operator):
    assert anyone("/ui/change", {"y1.setpoint": 2}).status == 401
    assert operator("/ui/change", {"y1.setpoint": 2, "y2.limits": [None, 7], "u1.enabled": False}).status == 200
    assert operator("/ui/undo", {"setting": "y1.setpoint"}).status == 200
    operator("/ui/logout", {})
    assert operator("/ui/change", {"y1.setpoint": 1}).status == 401
    limits = [{"tag": "Y2.LOW", "within": [-9, 0]}, 7]
    changes = {"y1.setpoint": 2, "y2.limits": limits, "u1.enabled": False}
    assert service.asked == [(changes, "operator"), ("y1.setpoint", "operator")]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"y1.setpoint": 2.001}, "outside the engineer's bounds, 0 to 2"),
        ({"y1.setpoint": float("nan")}, "outside the engineer's bounds"),
        ({"y1.setpoint": "1"}, "must be a number"),
        ({"y1.setpoint": None}, "must be a number"),
        ({"y1.setpoint": {"tag": "X", "within": [0, 1]}}, "must be a number"),
        ({"y1.weight": 2}, "is locked"),
        ({"y2.limits": [-1, None]}, "comes from the DCS"),
        ({"y2.limits": 3}, "must be [low, high]"),
        ({"u1.enabled": "yes"}, "must be true or false"),
        ({"y1.setpoint": 1, "mode": "control"}, "cannot be changed"),
        ({"opcua.permit": "none"}, "cannot be changed"),
        (b"[" * 5000, "send a JSON object"),
        (b" " * 30_000, "at most 20000 bytes"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_change_never_reaches_the_service(service, operator, body, message):
    assert message in operator("/ui/change", body).json["error"]
    assert not service.asked


def test_the_services_refusal_is_passed_on(service, operator):
    def refuse(changes, who):
        raise InputError("it would be unstable")

    service.change = refuse
    assert operator("/ui/change", {"y1.setpoint": 1}).json == {"error": "it would be unstable"}


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://other.example"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
        {"sec_fetch_site": "same-site"},
        {"content_type": "text/plain"},
        {"host": "other.example"},
    ],
    ids=str,
)
def test_a_request_from_another_site_is_refused(service, operator, headers):
    assert operator("/ui/change", {"y1.setpoint": 1}, **headers).status == 403
    assert not service.asked


def test_only_known_hosts_may_read(anyone):
    hosts = {"localhost:1": 200, "APC.plant": 200, "[::1]:80": 200, "localhost.other.example": 403, "[": 403}
    assert {host: anyone("/api/v1/status", host=host).status for host in hosts} == hosts
    assert anyone("/api/v1/status", sec_fetch_site="cross-site").status == 403
    assert "frame-ancestors 'none'" in anyone("/", sec_fetch_site="cross-site").headers["content-security-policy"]


def test_without_users_it_is_read_only_but_for_a_what_if(tmp_path):
    with console_of(tmp_path, recorded(design(data()), 60)) as service:
        anyone = Client(service.url)
        assert "read-only" in anyone("/ui/change", {"y1.setpoint": 1}).json["error"]
        assert anyone("/ui/login", {"user": "", "password": ""}).status == 401
        tried = anyone("/ui/what-if", {"changes": {"y1.setpoint": 3}}).json["variables"]
        assert {each["name"]: each["last"][1] for each in tried} == pytest.approx({"u1": 1.5, "y1": 3, "y2": 1.5}, 1e-4)
        assert anyone("/ui/what-if", {"changes": {"controller.horizon": 2000}}).status == 400
        assert not service.asked


def test_it_outlives_its_journal(tmp_path):
    with console_of(tmp_path, recorded(design(data()), 2)) as service:
        (tmp_path / "journal.sqlite").write_bytes(b"damaged" * 1000)
        paths = ["/api/v1/status", "/api/v1/reasons", "/metrics", "/api/v1/events"]
        assert [Client(service.url)(path).status for path in paths] == [200, 200, 200, 503]
