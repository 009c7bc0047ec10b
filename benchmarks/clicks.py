"""How soon the page shows a click while the model thinks: `python -m benchmarks.clicks`.

It runs the installed `jzero play --web` and Chromium, and needs the `test` extra.
"""

import random
import shutil
import subprocess
import sys

import tyro
from playwright.sync_api import Page, sync_playwright

from benchmarks.timing import Sample

_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_MOVES_A_GAME = 10
_INSTANT = 100  # milliseconds within which a response feels immediate

# Milliseconds from the click to the end of the first frame that shows its stone, and of the first
# that shows the server's position, in which the next move can be made.
_STOPWATCH = """app => {
    const painted = async (holds) => {
        do await new Promise(requestAnimationFrame); while (!holds());
        await new Promise((resolve) => setTimeout(resolve));
        return performance.now();
    };
    const stones = () => app.querySelectorAll(".stone").length;
    const before = stones();
    window.times = new Promise((resolve) => app.addEventListener("click", async (click) => {
        const shown = painted(() => stones() > before);
        const ruled = painted(() => stones() > before && app.querySelector(".playable"));
        resolve([await shown - click.timeStamp, await ruled - click.timeStamp]);
    }, {once: true}));
}"""


def _click(page: Page, rng: random.Random) -> list[float]:
    page.wait_for_selector(".verdict :text('simulations')")
    page.wait_for_timeout(rng.uniform(200, 500))
    if not page.locator(".progress.busy").count():
        return []  # a proof has ended the search
    page.locator(".app").evaluate(_STOPWATCH)
    free = page.locator(".playable")
    free.nth(rng.randrange(free.count())).click()
    return page.evaluate("window.times")


def main(model: str = "hex9-small", games: int = 5) -> None:
    """Prints the median and the range. Run it with nothing else running.

    Args:
        model: The player, which thinks without a break while both sides are clicked.
        games: Games of ten random clicks.
    """
    flags = "--web --no-browser --port 0 --color both --seconds 30"
    command = [sys.executable, "-m", "jzero", "play", model, *flags.split()]
    rng, times = random.Random(0), []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            url = server.stdout.readline().split()[-1]
            with sync_playwright() as playwright:
                path = shutil.which("chromium") or shutil.which("google-chrome")
                browser = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
                page = browser.new_page()
                page.set_default_timeout(300_000)
                page.goto(url)
                for _ in range(games):
                    times += [_click(page, rng) for _ in range(_MOVES_A_GAME)]
                    page.get_by_role("button", name="New game").click()
                print(f"Chromium {browser.version}")
        finally:
            server.terminate()
    shown, ruled = (Sample(list(x)) for x in zip(*filter(None, times), strict=True))
    print(f"Milliseconds after each of {len(shown.values)} clicks")
    for what, sample in (("its stone", shown), ("the server's position", ruled)):
        late = sum(time > _INSTANT for time in sample.values)
        print(f"  until {what} is painted: {sample}, with {late} over {_INSTANT}")


if __name__ == "__main__":
    tyro.cli(main)
