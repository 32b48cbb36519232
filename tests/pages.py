"""What every page must do in a real browser."""

from axe_playwright_python.sync_playwright import Axe

# Each text of a chart that leaves its picture or lies on another.
CLIPPED_OR_OVERLAPPING = """() => [...document.querySelectorAll("svg")].flatMap(svg => {
    const frame = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll("text")].map(text => [text.textContent, text.getBoundingClientRect()]);
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
    return texts.filter(([, box], i) => box.left < frame.left - 2 || box.right > frame.right + 2
        || texts.slice(0, i).some(([, other]) => meet(box, other))).map(([text]) => `${text} of ${svg.textContent}`);
})"""


def check_page(browser, file):
    """It is one file that works offline, unfolded, on a desk, on a phone and on paper. Returns its folded text."""
    assert file.stat().st_size < 2_000_000
    for width, media in ((1100, "screen"), (360, "screen"), (700, "print")):
        page, faults, requests = browser.new_page(viewport={"width": width, "height": 800}, offline=True), [], []
        page.on("console", faults.append)
        page.on("pageerror", faults.append)
        page.on("request", requests.append)
        page.emulate_media(media=media)
        page.goto(file.as_uri())
        text = page.inner_text("main")
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert page.locator("figure svg:visible").count() == page.locator("figcaption").count()
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(CLIPPED_OR_OVERLAPPING) == []
        assert page.locator("img, script").count() == 0
        assert (faults, [request.url for request in requests]) == ([], [file.as_uri()])
        if width == 360:
            result = Axe().run(page)
            assert result.violations_count == 0, result.generate_report()
        page.close()
    return text
