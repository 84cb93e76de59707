import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from results_support import front_from, sphere_front, typed_front

import paretrust as pt


@pytest.fixture(scope="module")
def browser(installed):
    program = installed("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a front's report. Any complaint of the browser, or any request, fails the test."""
    page, path, faults = browser.new_page(offline=True), tmp_path / "report.html", []
    page.set_default_timeout(180_000)
    page.on("console", lambda m: m.type in ("error", "warning") and faults.append(m.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda r: r.url != path.as_uri() and faults.append(r.url))

    def open_report(front):
        front.report(path)
        page.goto(path.as_uri())
        assert faults == []
        settle(page)
        return page

    yield open_report
    page.close()
    assert faults == []


def settle(page):
    page.wait_for_selector("body[aria-busy=false]", state="attached")


def column(page, name):
    place = page.locator("#designs th").all_text_contents().index(name) + 1
    return page.locator(f"#designs td:nth-child({place})").all_text_contents()


def front_dots(page):
    settle(page)
    return page.evaluate("document.getElementById('front').data.find(t => t.name === 'front').x")


def test_the_table_the_filters_and_the_pictures_are_linked(opened):
    front = typed_front(max_evals=30)
    page, table = opened(front), front.to_pandas()
    assert f"The front has {len(front)} designs" in page.inner_text("#summary")
    assert column(page, "metal") == table["metal"].tolist()
    assert front_dots(page) == table["mass"].tolist()

    for _ in range(2):
        page.get_by_role("button", name="life").click()
    lives = sorted(table["life"], reverse=True)
    assert list(map(float, column(page, "life"))) == pytest.approx(lives, rel=1e-4)

    page.get_by_label("mass at most").fill(str(limit := table["mass"].median()))
    assert len(column(page, "run")) == len(front_dots(page)) == (table["mass"] <= limit).sum()

    dot = page.locator("#front .trace").first.locator(".point").first
    dot.scroll_into_view_if_needed()
    dot.click(force=True)
    page.wait_for_selector("#designs tr.chosen:first-child")
    page.locator("#designs tbody tr").last.click()
    settle(page)
    assert f"through run {column(page, 'run')[-1]}." in page.inner_text("#slice-note")
    star = page.evaluate("document.getElementById('front').data.at(-1).x")
    assert star == [table["mass"].min()]


def test_names_levels_and_messages_stay_text(opened):
    marked = ['</script><b id="bold">a</b>', '<a href="#x">@script@ &amp; $x$</a>', "<!--<i>%{x}"]

    def simulate(x):
        if x[0] > 0.8:
            raise RuntimeError(f"{marked[0]} at {x[0]}")
        return x[0] + x[1], 1 - x[0]

    bounds = {marked[2]: (0, 1), "level": pt.Choice(marked[:2])}
    objectives = pt.Expensive(simulate, names=marked[:2])
    front = pt.pareto_front(objectives, bounds=bounds, max_evals=15, on_error="skip")
    page = opened(front)
    assert page.locator("#bold, a[href='#x'], i").count() == 0
    assert page.locator("#designs th").all_text_contents()[2:5] == marked
    assert page.text_content("#front .xtitle") == marked[0]
    assert page.text_content("#front .ytitle") == marked[1]
    assert marked[0] in page.inner_text("#failures pre")
    assert f"{front.history.failed.sum()} like this" in page.inner_text("#failures")


X = np.random.default_rng(0).random((12, 2))
CASES = {
    "ten objectives": (lambda: sphere_front(25, 10), "from 25 evaluations"),
    "one noisy objective, infeasible": (
        lambda: front_from(X, X, limits={"f1": (2, 3)}, noise=0.1),
        "none met the constraints",
    ),
    "nothing yet": (lambda: pt.FrontSearch(2, bounds=[(0, 1)]).result(), "of 0 evaluations"),
}


@pytest.mark.parametrize("case", CASES)
def test_unusual_runs_get_a_report(opened, case):
    make, words = CASES[case]
    page = opened(front := make())
    assert words in page.inner_text("#summary")
    assert len(column(page, "run")) == (len(front) or len(front.history))


def test_ten_thousand_evaluations_are_paged(opened):
    page = opened(sphere_front(10_000, 2))
    page.get_by_label("All evaluations").check()
    page.get_by_role("button", name="Next").click()
    assert page.inner_text("#count") == "10000 designs; rows 101 to 200"
