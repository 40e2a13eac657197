"""A reviewer's day, in a real browser."""

import shutil

import pyarrow as pa
import pytest
from daily_shop import Shop, member, ring_with
from test_report import MARKUP, graph_of

sync_api = pytest.importorskip("playwright.sync_api", reason="needs Playwright to drive Chromium")
pytestmark = pytest.mark.xdist_group("chromium")


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    with sync_api.sync_playwright() as playwright:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=program, args=offline)


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        assert not errors


def sizes(page):
    """Of the rings in the ranking, which must be those whose cards are shown."""
    ranked = page.locator("#ranking tbody:not([hidden]) tr:first-child td:nth-child(2)")
    cards = page.locator("section:not([hidden])").evaluate_all(
        "all => all.map(c => c.dataset.size)"
    )
    assert ranked.all_text_contents() == cards
    return list(map(int, cards))


def download(page, path):
    with page.expect_download() as started:
        page.click("#download")
    started.value.save_as(path)
    return path


def test_a_reviewer_searches_sorts_marks_and_feeds_the_next_day(page, tmp_path):
    shop, file, verdicts = Shop(), tmp_path / "rings.html", tmp_path / "verdicts.csv"
    for ring, size in ((1, 20), (2, 14), (3, 10)):
        shop.join(ring, range(size))

    def open_day(previous, marks):
        rings = shop.rings(previous=previous, verdicts=marks, count=3)
        details = "SELECT id, 'mail' || id || '@shop.example' AS email FROM accounts"
        shop.db.graph(shop.path).report(file, groups=rings, details=details, verdicts=marks)
        page.goto(file.as_uri())
        return rings

    monday = open_day([], [])
    assert sizes(page) == [20, 14, 10]
    page.fill("#search", f"MAIL{member(2, 5)}@")
    assert (sizes(page), page.locator(".found").count()) == ([14], 1)
    page.fill("#search", "")
    for expected in ([20, 14, 10], [10, 14, 20]):
        page.click("[data-sort=size]")
        assert sizes(page) == expected
    page.click("#ring-1 button[value=fine]")
    page.click("[data-case=ring-3]")
    page.keyboard.press("b")
    page.reload()
    assert page.locator("td.verdict").all_text_contents() == ["fine", "", "bad"]
    page.check("#undecided")
    assert sizes(page) == [14]

    tuesday = open_day(monday, download(page, verdicts))
    assert ring_with(tuesday, member(1, 0))["status"] == "cleared"
    assert ring_with(tuesday, member(3, 0))["reason"].endswith("10 of them known to be bad")
    page.select_option("#status", "cleared")
    assert sizes(page) == [20]
    assert not page.locator("[data-status=cleared] figure").is_visible()

    shop.join(1, [20])
    wednesday = open_day(tuesday, download(page, verdicts))
    grown = page.locator("section[data-status=grown]")
    assert grown.get_attribute("data-verdict") == ""
    grown.locator("button[value=fine]").click()
    thursday = shop.rings(previous=wednesday, verdicts=download(page, verdicts))
    assert ring_with(thursday, member(1, 20))["status"] == "cleared"


def test_data_stays_text_and_only_our_script_runs(db, page, tmp_path):
    name, file = """=1+1,"'</script>""", tmp_path / "rings.html"
    graph = graph_of(db, [(key, MARKUP[1]) for key in MARKUP])
    same = {"ring": 1, "ring_id": name, "reason": MARKUP[0], "status": MARKUP[1]}
    groups = pa.Table.from_pylist([{**same, "node": key} for key in MARKUP])
    details = pa.table({"key": MARKUP, MARKUP[1]: MARKUP})
    html = graph.report(groups=groups, details=details, title=MARKUP[0]).html
    assert (html.count("<script"), html.count("<img")) == (1, 0)
    # Were escaping ever to fail, the policy alone must stop this one.
    file.write_text(html.replace("<footer>", f"{MARKUP[0]}<footer>"), "utf-8")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    assert (page.title(), requests) == (MARKUP[0], [file.as_uri()])
    assert sorted(page.locator(".members td").all_text_contents()) == sorted(
        [*MARKUP, *(f"{key}\n" for key in MARKUP)]
    )
    page.click("button[value=fine]")
    verdicts = download(page, tmp_path / "verdicts.csv")
    assert verdicts.read_text() == """ring_id,verdict\n"'=1+1,""'</script>",fine\n"""
    cleared = graph.rings(previous=groups, verdicts=verdicts).select("ring_id, status")
    assert cleared.fetchall() == [(name, "cleared")] * 3


def test_without_scripts_the_page_is_readable_on_a_phone(db, browser, tmp_path):
    graph = graph_of(db, [("ann", "d1"), ("W" * 300, "d1")])
    groups = "SELECT 1 AS ring, 'r1' AS ring_id, a AS node, 'two on one' AS reason FROM t"
    graph.report(tmp_path / "rings.html", groups=groups)
    options = {"java_script_enabled": False, "viewport": {"width": 420, "height": 900}}
    with browser.new_context(**options) as context:
        page = context.new_page()
        page.goto((tmp_path / "rings.html").as_uri())
        shown = ("#ranking", ".reason", "figure", ".members li", "#search", "#download", ".marks")
        assert [page.locator(each).first.is_visible() for each in shown] == [True] * 4 + [False] * 3
        assert page.evaluate("document.documentElement.scrollWidth") <= 420
