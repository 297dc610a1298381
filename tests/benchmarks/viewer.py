"""The viewer in Chromium: how soon it opens on a large folder, and how fast it follows."""

import compileall
import statistics
import tempfile
import time
from pathlib import Path

from tests.benchmarks.common import print_table
from tests.benchmarks.spectra import ROOT
from tests.browsing import LAPTOP, chromium, command, redrawn
from tests.made_up import shakespec

COUNT = 10_000
REPEATS = 20
# From a key, as the page gets it, to the frame after the one in which every chart is new.
TIMED_KEY = """async (key) => {
  const drawn = new Promise((resolve) =>
    new MutationObserver(resolve).observe(document.body, { attributeFilter: ["data-drawn"] }));
  const start = performance.now();
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  await drawn;
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return (performance.now() - start) / 1000;
}"""


def key_times(page, keys):
    times = []
    for key in keys:
        page.wait_for_timeout(700)  # in which an analyst looks
        times.append(page.evaluate(TIMED_KEY, key))
    return f"{statistics.median(times):.2f}, {max(times):.2f}"


def following(page):
    return [key_times(page, "j" * REPEATS), key_times(page, "][" * (REPEATS // 2))]


def rows_for(browser, label, folder):
    page = browser.new_page(viewport=LAPTOP)
    page.set_default_timeout(900_000)
    with tempfile.TemporaryDirectory() as scratch:
        start = time.perf_counter()
        with command(folder, cwd=scratch) as (_, address):
            page.goto(address, wait_until="commit")
            page.wait_for_function("() => document.querySelector('.row')")
            listed_s = time.perf_counter() - start
            page.wait_for_function("() => document.body.dataset.drawn")
            opening = [f"{seconds:.1f}" for seconds in (listed_s, time.perf_counter() - start)]
            if page.evaluate("list.isBusy && list.keys.length < 20"):
                page.wait_for_function("() => list.keys.length > 200 || !list.isBusy")
            if page.evaluate("list.isBusy && list.keys.length > 200"):
                yield [f"{label}, while screening", "", "", "", *following(page)]
            page.wait_for_function("() => !list.isBusy", polling=200)
            whole_s = time.perf_counter() - start
            with redrawn(page):
                page.keyboard.press("j")
            yield [label, *opening, f"{whole_s:.0f}", *following(page)]
    page.close()


def run(data, simulated=None):
    # As an installed package is.
    compileall.compile_dir(ROOT / "pipeline", quiet=1)
    compileall.compile_dir(ROOT / "scripts", quiet=1)
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        rows = list(rows_for(browser, "90 real K-NET records", data / "knet"))
        if not simulated:
            shakespec("simulate", "-o", folder, "--events", COUNT // 50, "--stations", 50)
            simulated = Path(folder, "records")
        rows += rows_for(browser, f"{COUNT} simulated records", simulated)
    headings = ["Folder", "First rows (s)", "First record drawn (s)", "All listed (s)"]
    print_table([*headings, "Next record: median, most (s)", "Moved corner (s)"], rows)
