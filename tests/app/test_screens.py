"""Each screen of the app in a real browser: with axe's check, at a phone's width, and by the keyboard alone."""

import threading
import zipfile
from datetime import timedelta

import pytest
from axe_playwright_python.sync_playwright import Axe
from pages import CLIPPED_OR_OVERLAPPING, check_page
from playwright.sync_api import expect

from relmodels.app.reviews import Reviewing
from relmodels.core import clock
from relmodels.core.progress import PROGRESS
from relmodels.reading.sample import sample_export
from relmodels.report.index import index_page
from relmodels.store.index import index_entries
from relmodels.store.status import attempt

pytestmark = pytest.mark.long
expect.set_options(timeout=120_000)


@pytest.fixture(scope="module")
def address(serving, stored):
    with serving(out=stored) as client:
        yield str(client.base_url)


@pytest.fixture
def page(browser, address):
    """A page that may have no error and may ask no other host."""
    context = browser.new_context(viewport={"width": 1280, "height": 900}, base_url=address)
    context.set_default_timeout(120_000)
    page, faults, requests = context.new_page(), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda request: requests.append(request.url))
    yield page
    context.close()
    assert [each for each in faults if "status of 400" not in str(each)] == []
    assert all(each.startswith(address) for each in requests)


def settled(page):
    page.wait_for_load_state()
    expect(page.locator("[data-work]:visible, [aria-busy]")).to_have_count(0)


def check_screen(page):
    settled(page)
    # The command's box lies over the page while it is open.
    page.evaluate("document.querySelectorAll('details:not(.popup)').forEach(each => each.open = true)")
    for width in (360, 1280):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(CLIPPED_OR_OVERLAPPING) == []
        result = Axe().run(page)
        assert result.violations_count == 0, result.generate_report()


def tab_to(page, selector):
    target = page.locator(selector).first
    for _ in range(300):
        if target.evaluate("each => each === document.activeElement"):
            return page.keyboard
        page.keyboard.press("Tab")
    pytest.fail(f"The keyboard doesn't reach {selector}.")


def press(page, selector, key="Enter"):
    """Press a key that leads to another page."""
    with page.expect_navigation():
        tab_to(page, selector).press(key)
    settled(page)


def chances(page):
    return [float(text.split("%")[0].split()[-1]) for text in page.locator(".chance").all_inner_texts()]


def test_a_release_manager_goes_from_a_file_to_a_what_if_by_the_keyboard_alone(page, tmp_path):
    (tmp_path / "bugs.csv").write_text(sample_export())
    page.goto("/start")
    check_screen(page)
    with page.expect_navigation(), page.expect_file_chooser() as chooser:
        tab_to(page, "#file").press("Space")
        chooser.value.set_files(tmp_path / "bugs.csv")
    check_screen(page)
    expect(page.get_by_role("row", name="left out as duplicate")).to_be_visible()
    tab_to(page, "[aria-label='resolution Duplicate']").type("closed")
    press(page, ".always button")
    assert "left out as duplicate" not in page.inner_text("main") and "Duplicate%3Dclosed" in page.url
    press(page, ".title button")

    tab_to(page, "#limit").type("85")
    tab_to(page, "[value=Minor]").press("Space")
    today = page.locator("label:has([value=Minor]) .count").inner_text()
    expect(page.locator("#preview")).to_contain_text(f"{today} open today")
    tab_to(page, "#deadline").type(f"{clock.today() + timedelta(weeks=3):%m%d%Y}")
    press(page, "#question > .primary")
    assert page.input_value("[name=target]") == "open=85 where Priority=Minor"
    assert page.inner_text("#answer").startswith("Ship date")
    check_screen(page)

    (plan,) = chances(page)
    chart = page.inner_html("#outcomes figure")
    tab_to(page, "#fixes").press("ArrowRight")
    expect(page.locator(".live")).to_contain_text("fixes=+1/week")
    with_a_fix = chances(page)[1]
    assert with_a_fix > plan and page.inner_html("#outcomes figure") != chart
    tab_to(page, ".cut input").press("Space")
    expect(page.locator(".live")).to_contain_text("defer ids")
    live = chances(page)
    assert live[1] > with_a_fix

    page.reload()
    settled(page)
    assert chances(page) == live and page.is_checked(".cut input") and page.input_value("#fixes") == "1"
    press(page, ".live .primary")
    tab_to(page, "#inflow").press("End")
    expect(page.locator(".live")).to_contain_text("inflow=+100%")
    assert chances(page)[:2] == live and chances(page)[2] < plan
    check_screen(page)
    page.go_back()
    settled(page)
    assert chances(page) == live and page.is_checked(".cut input")

    with page.expect_download() as download:
        tab_to(page, "#exports a").press("Enter")
    assert f"{live[1]:g}%" in download.value.path().read_text()


def test_a_dropped_file_is_opened(page):
    page.goto("/start")
    dropped = page.evaluate_handle(
        "() => { const data = new DataTransfer();"
        "data.items.add(new File(['failures\\n9\\n7\\n8\\n5\\n6'], 'weeks.csv')); return data; }"
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": dropped})
    expect(page.locator("main")).to_contain_text("35 failures in 5 periods")


def test_a_mistake_stands_beside_its_field_with_what_was_typed(page):
    page.goto("/s/sample/review?target=open%3D150&deadline=3&model=trailing")
    settled(page)
    tab_to(page, "#another").type("fixes=many")
    press(page, "#another")
    expect(page.locator(".scenarios .fault")).to_contain_text("The what-if 'fixes=many' is not understood")
    assert page.input_value(".scenarios [aria-invalid]") == "fixes=many"
    page.fill("[name=target]", "open=many")
    press(page, "[name=target]")
    expect(page.locator("[name=target]")).to_be_focused()
    assert page.input_value("[name=target]") == "open=many" and "Give a whole number" in page.inner_text("#fault")
    check_screen(page)


def test_a_failure_log_gets_the_workbench(page):
    page.goto("/start")
    press(page, "a:has-text('sys1.csv')")
    expect(page.locator("#answer")).to_contain_text("at least 2,000 time units between failures")
    check_screen(page)
    for tab, words in (("Models", "did best"), ("Components", "IMF 1"), ("Fitted curves", "-975.36")):
        press(page, f"#tabs >> text={tab}")
        expect(page.locator("#result")).to_contain_text(words)
        check_screen(page)
    with page.expect_download() as download:
        tab_to(page, "text=Figures for print").press("Enter")
    assert {"u-plot.pdf", "u-plot.csv"} < set(zipfile.ZipFile(download.value.path()).namelist())


def test_the_verdict_comes_before_long_work_which_shows_its_step_and_can_be_cancelled(page, monkeypatch):
    may_end = threading.Event()
    rest = Reviewing.rest

    def slow_rest(reviewing):
        while not may_end.wait(0.02):
            PROGRESS.get().say("Searching far and wide")
        return rest(reviewing)

    monkeypatch.setattr(Reviewing, "rest", slow_rest)
    page.goto("/s/sample/review?target=open%3D5&deadline=2&model=trailing")
    expect(page.locator("#answer")).to_contain_text("Off track")
    expect(page.locator("#rest")).to_contain_text("Searching far and wide")
    press(page, "#rest button")
    expect(page.locator("#rest")).to_contain_text("This was cancelled")
    may_end.set()
    press(page, "#rest button")
    expect(page.locator("#rest")).to_contain_text("The defects in the way")


def test_the_stored_series_sort_filter_and_open_their_history(page):
    names = page.locator(".series strong")
    page.goto("/")
    check_screen(page)
    assert names.all_inner_texts() == ["broken", "<i>lost</i>", "risky", "sys3g"]
    colours = [each.evaluate("each => getComputedStyle(each).backgroundColor") for each in page.locator(".badge").all()]
    assert colours[1] != colours[2]
    press(page, "th >> text=chance")
    press(page, "th >> text=chance")
    assert names.all_inner_texts()[:2] == ["risky", "<i>lost</i>"]
    tab_to(page, "#name").type("RISK")
    press(page, "#name")
    assert names.all_inner_texts() == ["risky"]
    press(page, ".series td a")
    check_screen(page)
    assert names.count() == 2 and page.locator("figure").count() == 1
    press(page, "text=The newest report")
    assert "At risk" in page.inner_text("main")


def test_the_index_page_is_the_same_table_and_tells_of_a_first_run(browser, stored, tmp_path):
    assert "4 series" in check_page(browser, stored / "index.html")
    page = browser.new_page()
    page.goto((stored / "index.html").as_uri())
    page.get_by_label("At risk").check()
    assert page.locator(".series strong:visible").all_inner_texts() == ["risky"]
    page.close()
    with attempt(tmp_path, "fleet"):
        during = index_page(index_entries(tmp_path))
    assert "0 series" not in during and "fleet" in during and "A run is under way" in during
