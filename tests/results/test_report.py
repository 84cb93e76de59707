import dataclasses

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from results_support import (
    CELLS,
    MEASURED,
    TIME,
    cell_front,
    discharge,
    front_from,
    learner_front,
    sample_front,
    sphere_front,
    typed_front,
)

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
    place = page.locator("#designs th button").all_text_contents().index(name) + 1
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


def test_limits_and_margins_show_and_any_column_filters(opened):
    front = typed_front(max_evals=30)
    page, table = opened(front), front.to_pandas()
    margins = 60 - table["stress"]
    assert "stress at most 60" in page.locator("#designs th").all_text_contents()
    assert list(map(float, column(page, "stress margin"))) == pytest.approx(margins, rel=1e-4)
    assert f"at most 60\t{60 - front.knee().constraints[0]:.3g}" in page.inner_text(
        "#design-values"
    )

    page.get_by_label("stress margin at least").fill(str(least := margins.median() - 1e-6))
    page.get_by_label("length at most").fill("70")
    page.get_by_label("metal is").select_option(label="tin")
    kept = (margins >= least) & (table["length"] <= 70) & (table["metal"] == "tin")
    assert front_dots(page) == table["mass"][kept].tolist() != []
    assert page.locator(".filters > div").count() == page.locator("#designs th").count()


def test_estimates_logarithmic_axes_and_a_run_outside_the_bounds(opened):
    x, rng = np.geomspace(2, 50, 15)[:, None], np.random.default_rng(0)
    values = np.c_[np.log(x) + 0.05 * rng.standard_normal(x.shape), 100 / x]
    objectives = pt.Expensive(None, names=["heat", "delay"], noise=[0.05, 0])
    bounds = {"bias": pt.Real(2, 50, log=True)}
    search = pt.FrontSearch(objectives, bounds=bounds, initial_data=(x, values))
    search.ask(1)
    search.tell([{"run": 16, "bias": 50.1, "heat": 3.9, "delay": 1.9}])
    page = opened(front := search.result())

    assert f"heat (estimate) = {front.knee().estimate[0]:.4g} ±" in page.inner_text("#summary")
    for label, table in (("estimate", front.estimate), ("measured", front.fun)):
        shown = list(map(float, column(page, f"heat ({label})")))
        assert shown == pytest.approx(table[:, 0], rel=1e-4)

    page.get_by_label("Logarithmic axes").check()
    page.get_by_label("All evaluations").check()
    settle(page)
    assert column(page, "status")[-1] == "outside"
    for ticks in ("#along .ytick", "#slices .x2tick", "#front .ytick"):
        assert page.locator(ticks).all_text_contents() == ["2", "5", "10", "20", "50"]


def test_a_fit_and_a_worst_case_are_drawn_for_the_chosen_design(opened):
    page = opened(front := cell_front())
    governing = [CELLS[i] for i in np.argmax([discharge(x)["heat"] for x in front.x], axis=1)]
    assert column(page, "peak governed by") == governing
    assert len(set(governing)) > 1
    assert list(map(float, column(page, "mass"))) == pytest.approx(front.x.sum(axis=1), rel=1e-4)
    page.locator("#designs tbody tr").first.click()
    settle(page)
    traces = {t.get("name"): t for t in page.evaluate("document.getElementById('terms').data")}
    assert traces["data"]["x"] == pytest.approx(TIME)
    assert traces["data"]["y"] == pytest.approx(MEASURED)
    assert traces["simulated"]["y"] == pytest.approx(discharge(front.x[0])["voltage"])
    assert traces["governing"]["y"] == [front.fun[0, 1]]
    assert f"peak: {governing[0]} governs" in page.text_content("#terms")


def test_a_report_overwrites_only_a_report(tmp_path):
    front, path = sphere_front(8, 2), tmp_path / "notes.html"
    path.write_text("<p>Raw data</p>")
    with pytest.raises(FileExistsError):
        front.report(path)
    assert path.read_text() == "<p>Raw data</p>"
    for _ in range(2):
        front.report(tmp_path / "report.html")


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


def test_a_variable_is_blank_where_it_does_not_exist(opened):
    page, table = opened(learner_front()), learner_front().to_pandas()
    assert column(page, "depth") == table["depth"].astype("string").fillna("").tolist()
    page.locator("#designs tbody tr").last.click()
    assert "exists only when \"kind\" is 'tree'" in page.inner_text("#design-variables")


def test_of_a_long_list_the_page_has_only_the_candidates_that_were_tried(opened):
    page = opened(front := sample_front())
    assert column(page, "sample") == front.to_pandas()["sample"].tolist()
    assert page.get_by_label("sample is").locator("option").count() == 1 + len(front.history)


def test_thousands_of_variables_are_drawn_as_one_curve(opened):
    x = np.full((30, 2000), 0.5)
    x[:, 700:705] = np.linspace(0, 1, 30)[:, None]
    front = front_from(x, np.c_[x[:, 700], (1 - x[:, 700]) ** 2])
    page = opened(front := dataclasses.replace(front, _omegas=np.r_[0.25, [np.nan] * 29]))
    assert column(page, "criticality ω")[:2] == ["0.25", ""]
    assert front.to_pandas()["criticality"].dropna().tolist() == [0.25]
    assert list(map(float, column(page, "x700"))) == pytest.approx(front.x[:, 700], rel=1e-4)
    assert page.locator("#designs th").count() < 20
    drawn = page.evaluate("document.getElementById('profile').data.at(-1).y")
    assert drawn == pytest.approx(front.knee().x, rel=1e-3)
