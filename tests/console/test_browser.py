"""The pages in a real Chromium. Set APC_SCREENSHOTS to a folder to keep what it sees."""

import asyncio
import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
from playwright.sync_api import expect

from connectors.opcua import TagClient
from simulators.tags import NAMESPACE
from tests.support.cases import design, lags, plain
from tests.support.processes import APC, wait_for
from tests.support.recordings import console_of, recorded

PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture
def look(page):
    page.set_default_timeout(PATIENCE_MS)

    def look(name):
        if folder := os.environ.get("APC_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)

    return look


def test_it_follows_the_demo_through_a_disturbance_a_change_a_bad_sensor_and_a_shed(page, look, spawn, tmp_path):
    with (tmp_path / "out").open("w") as out:
        demo = spawn([*APC, "demo", "shell-square", "--cycles", 100_000, "--seconds", 18], stdout=out)
    told = r"(?s)(opc\.tcp://[\w.:]+).*Console: (\S+) .*?password (\w+)"
    plant, address, password = wait_for(lambda: re.search(told, (tmp_path / "out").read_text()), "the address").groups()

    def write(*batches):
        async def session():
            client = TagClient(plant, NAMESPACE, timeout=60)
            await client.connect()
            await client.resolve(batches[0])
            for values in batches:
                await client.write(values)
                await asyncio.sleep(0.05)
            await client.close()

        with ThreadPoolExecutor(1) as thread:  # playwright has this thread's event loop
            thread.submit(asyncio.run, session()).result()

    def a_rival_is_noticed():
        write(*({"APC.HEARTBEAT": 20_000 + 100 * beat} for beat in range(20)))
        return page.locator("#phase").text_content() == "shed"

    def row(name):
        return page.locator(f'[data-variable="{name}"]')

    page.goto(address)
    expect(page.locator("#phase")).to_have_text("in control")
    expect(page.get_by_role("button", name="Change")).to_have_count(0)
    expect(row("upper_duty")).to_contain_text("0.5000")
    expect(page.locator("main")).to_contain_text("The low limit of bottoms temperature")
    expect(page.locator(".js-plotly-plot")).to_have_count(6)
    look("disturbance")

    page.get_by_role("button", name="Log in").click()
    page.get_by_label("User").fill("demo")
    page.get_by_label("Password").fill(password)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Change top_end_point").click()
    page.get_by_label("Setpoint").fill("1000")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("dialog")).to_contain_text("outside the engineer's bounds")
    page.get_by_label("Setpoint").fill("0.125")
    page.get_by_role("button", name="Apply").click()
    expect(row("top_end_point")).to_contain_text("0.1250")
    expect(page.get_by_role("button", name="Undo top_end_point.setpoint")).to_be_visible()

    write({"SIM.side_end_point.BAD": True})
    expect(row("side_end_point").locator(".caution")).to_have_text("lost")
    expect(page.locator("#alarms")).to_contain_text("side_end_point")
    look("bad-sensor")

    wait_for(a_rival_is_noticed, "the shed", 120)
    expect(page.locator("#alarms .alarm")).to_contain_text("another instance is writing the heartbeat")
    expect(page.locator("main")).to_contain_text("Not moving top draw: the controller has shed.")
    look("shed")

    page.get_by_role("link", name="Events").click()
    expect(page.get_by_role("row").filter(has_text="top_end_point.setpoint")).to_contain_text("demo")
    look("events")

    expect(page.locator("#stale")).to_be_hidden()
    demo.terminate()
    expect(page.locator("#stale")).to_contain_text("STALE DATA: the service does not answer")
    expect(page.locator("#phase")).to_have_text("unknown")
    look("stale")


MARKUP = '<img src=x onerror="throw 1"><b>%{x}</b>'


def test_every_page_shows_users_text_as_text(page, look, tmp_path):
    data = plain({MARKUP: lags([[2.0]])["y1"]}, kind="central", horizon=20, moves=3) | {"name": MARKUP}
    data["cvs"][MARKUP] |= {"unit": MARKUP, "description": MARKUP}
    records = recorded(design(data), 12, events=[{"at": 10, "set": {f"{MARKUP}.setpoint": 1}}])
    with console_of(tmp_path, records) as service:
        page.goto(service.url)
        for name, sign in {
            "Overview": ".js-plotly-plot",
            "Trends": ".js-plotly-plot",
            "Reasons": ".share",
            "Events": "td",
            "Model": "polyline",
            "Performance": "td",
        }.items():
            page.get_by_role("link", name=name, exact=True).click()
            expect(page.locator("nav [aria-current]")).to_have_text(name)
            expect(page.locator(sign).first).to_be_attached()
            expect(page.locator("main")).to_contain_text(MARKUP)
            expect(page.locator("img, #problem:visible")).to_have_count(0)

        page.get_by_role("link", name="What if").click()
        page.get_by_label("High limit").fill("0.25")
        page.get_by_role("button", name="Run").click()
        expect(page.get_by_role("row").filter(has_text="u1")).to_contain_text("0.25")
        expect(page.locator("img")).to_have_count(0)

        service.live = replace(service.live, record=replace(records[-1], time_ns=records[-1].time_ns - 600 * 10**9))
        expect(page.locator("#stale")).to_contain_text("no cycle has run for")
