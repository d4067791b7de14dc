"""Draws each plant under control into docs/images/: python -m benchmarks.plants.pictures

It needs Chromium and the development extras.
"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.plants.figure import run_example
from supervisor.console.reports.page import Page
from supervisor.console.reports.simulation import trends

# Example → the variables to show, and the kinds to compare if not just its own.
PICTURES = {
    "shell-square": ("top_end_point side_end_point bottoms_temperature top_draw side_draw bottoms_duty", ""),
    "marlin-block": ("top bottom reflux boilup", "block central"),
    "ogunnaike": ("tray21 tray7 boilup reflux", ""),
    "lu": ("y1 y3 u1 u3", "block independent"),
    "heater": ("coil1 coil3 burner1 burner3", "block independent"),
    "lv-column": ("top bottom reflux boilup", ""),
    "wood-berry": ("top bottom reflux steam", ""),
    "cstr": ("volume temperature volume_sp jacket_sp", ""),
    "evaporator": ("level pressure concentration product_flow cooling_water steam_pressure", ""),
    "evaporator-level": ("level pressure concentration level_sp cooling_water steam_pressure", ""),
    "reactors": ("temperature1 concentration1 concentration2 temperature1_sp feed1 feed2", "coordinated block"),
    "reactors-direct": ("temperature1 temperature2 feed1 feed2", ""),
    "fcc": ("riser_temperature oxygen regenerator_temperature pressure_difference fresh_feed fuel", ""),
}


def main():
    folder = Path(__file__).parents[2] / "docs/images"
    folder.mkdir(exist_ok=True)
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        flags = ["--disable-gpu", "--disable-background-networking", "--disable-lcd-text"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        tab = browser.new_page(viewport={"width": 880, "height": 600})
        for example, (names, kinds) in PICTURES.items():
            runs = [run_example(example, {"controller.kind": kind}) for kind in kinds.split()] or [run_example(example)]
            by_kind = {run.application.controller.kind: run for run in runs}
            page, file = Page(example), Path(scratch, "page.html")
            page.figure(trends(by_kind, names.split(), columns=len(names.split()) // 2, row_height=150))
            page.write(file)
            tab.goto(file.as_uri())
            tab.locator(".js-plotly-plot").screenshot(path=folder / f"plant-{example}.png")
            print(example, flush=True)


if __name__ == "__main__":
    main()
