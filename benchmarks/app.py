"""How quickly the app answers, in a real browser on the same two cores as its server."""

import shutil
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

import shoofly
from benchmarks.continent import continent
from benchmarks.harness import Figure, NoData, benchmark, outside, study
from tests.app.driver import Tab, served

_CLICKS = 7
_WATCH = """() => {
  const strokes = Bokeh.documents[0].get_model_by_name("strokes"), frame = requestAnimationFrame;
  window.answered = new Promise((done, failed) => {
    let start;
    setTimeout(() => failed(new Error("the click changed nothing")), 60000);
    document.addEventListener("pointerup", () => { start = performance.now(); }, {once: true, capture: true});
    strokes.properties.data.change.connect(() => frame(() => frame(() => done(performance.now() - start))));
  });
}"""


@benchmark
def click() -> Iterator[Figure]:
    """Headless Chromium, drawing without a GPU, opens `shoofly serve` and clicks the busiest links in turn.

    The first page runs from the request, with an empty cache, to the drawn network. A click runs from the
    release of the button to the frame after the new flows are painted; the figure is the median of seven.
    The clicks begin once the intact plan is on screen. The finding and the table follow the map.
    """
    for name, model, target in (("belgium", "route", 0.3), ("class-one", "trains", 3.0)):
        page, intact, clicks = _session(name)
        yield Figure(f"First page of `{name}`", f"{page:.1f} s", "3 s", page <= 3)
        yield Figure(f"Intact flows of `{name}` on that page", f"{intact:.1f} s")
        typical = statistics.median(clicks)
        measured = f"{typical:.2f} s (slowest {max(clicks):.2f} s)"
        yield Figure(f"Click to new map on `{name}` ({model})", measured, f"{target:g} s", typical <= target)


@benchmark
def pan() -> Iterator[Figure]:
    """The report of a plan on the generated continent, dragged in headless Chromium without a GPU.

    The figure is the median time from one move of the pointer to the next frame, over thirty moves.
    """
    page = shoofly.report(shoofly.plan(continent())).html
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        (file := Path(folder, "report.html")).write_text(page, "utf-8")
        tab = Tab(playwright.chromium.launch(executable_path=_chromium()), file.as_uri())
        tab.page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        tab.page.mouse.move(500, 650)
        tab.page.mouse.down()
        frames = []
        for step in range(1, 31):
            start = time.perf_counter()
            tab.page.mouse.move(500 + 8 * step, 650)
            tab.page.evaluate("new Promise(requestAnimationFrame)")
            frames.append(time.perf_counter() - start)
    yield Figure(
        "One frame of panning a report of 100,000 links", f"{1000 * statistics.median(frames):.0f} ms"
    )


def _chromium() -> str:
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if path := shutil.which(name):
            return path
    raise NoData("install Chromium")


def _session(name: str) -> tuple[float, float, list[float]]:
    network = study(name)
    links = _busiest(network)
    with served(outside("data", name)) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=_chromium())
        browser.new_page().close()  # the browser's own start is not the app's
        start = time.perf_counter()
        tab = Tab(browser, url)
        tab.page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        page = time.perf_counter() - start
        tab.sees("The intact network costs")
        intact = time.perf_counter() - start
        clicks = []
        for link in links:
            tab.page.wait_for_timeout(500)
            tab.page.evaluate(_WATCH)
            tab.click(network, link)
            clicks.append(tab.page.evaluate("window.answered") / 1000)
            tab.sees("Closing")
            tab.press("Reset")
            tab.sees("The intact network costs")
        return page, intact, clicks


def _busiest(network: shoofly.Study) -> list[str]:
    """By cheapest paths, and long enough to be hit without touching a marker."""
    links = shoofly.plan(network, model="route").links
    long = links[network.links["length"].to_numpy() >= network.links["length"].quantile(0.7)]
    return [f"link:{link}" for link in long.nlargest(_CLICKS, "flow")["id"]]
