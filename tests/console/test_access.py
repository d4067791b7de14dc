import pytest
from starlette.exceptions import HTTPException

from supervisor.console.access import FAILURES_COUNT_FOR, SESSION_SECONDS, Logins


@pytest.fixture
def now():
    return [0.0]


@pytest.fixture
def logins(now):
    return Logins({"operator": "open sesame"}, lambda: now[0])


def refusal(logins, *attempt):
    with pytest.raises(HTTPException) as caught:
        logins.log_in(*attempt)
    return caught.value.status_code


def test_a_session_ends_on_logout_or_after_a_shift(logins, now):
    first, second = (logins.log_in("operator", "open sesame", "desk") for _ in range(2))
    logins.log_out(first)
    assert [logins.user(token) for token in (first, second, "")] == [None, "operator", None]
    now[0] = SESSION_SECONDS
    assert logins.user(second) is None


def test_five_failures_lock_out_their_address_for_a_while(logins, now):
    attempts = [("operator", "wrong"), ("nobody", "open sesame"), ("nobody", ""), ("", ""), ("operator", "\ud800")]
    assert [refusal(logins, *attempt, "desk") for attempt in attempts] == [401] * 5
    assert refusal(logins, "operator", "open sesame", "desk") == 429
    assert logins.log_in("operator", "open sesame", "another desk")
    now[0] = FAILURES_COUNT_FOR
    assert logins.log_in("operator", "open sesame", "desk")


def test_failures_from_many_addresses_are_limited_too(logins):
    assert [refusal(logins, "operator", "wrong", f"desk {at}") for at in range(51)] == [401] * 50 + [429]
