"""Opens reports in headless Chromium without a network, and looks at what it lays out."""

import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

from playwright.sync_api import Page, sync_playwright

# The texts of each figure that leave it or run into one another.
CLASHES = """() => [...document.querySelectorAll("svg")].flatMap(svg => {
    const frame = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll("text")].map(text => [text.textContent, text.getBoundingClientRect()]);
    const outside = box => box.left < frame.left || box.right > frame.right || box.top < frame.top || box.bottom > frame.bottom;
    const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
    return texts.filter(([, box], n) => outside(box) || texts.slice(0, n).some(([, other]) => overlap(box, other)))
        .map(([text]) => `${svg.parentElement.id}: ${text}`);
})"""
# Whether every embedded image can be decoded.
IMAGES = """() => Promise.all([...document.querySelectorAll("image")].map(element => {
    const image = new Image();
    image.src = element.href.baseVal;
    return image.decode();
})).then(() => true)"""


def check(page: Page, path: Path) -> None:
    trouble: list[str] = []
    page.on("console", lambda message: trouble.append(message.text))
    page.on(
        "request", lambda request: trouble.append(request.url) if request.url.startswith("http") else None
    )
    page.goto(path.resolve().as_uri())
    assert path.stat().st_size < 5e6
    assert page.locator("h1 + .verdict").is_visible() and page.locator("script").count() == 0
    assert page.evaluate(IMAGES) and page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    trouble += page.evaluate(CLASHES)
    assert not trouble, f"{path}: {trouble}"

    names = [figure.get_attribute("id") for figure in page.locator("figure").all()]
    files = sorted(path.with_name(f"{path.stem}-figures").glob("*.svg"))
    assert names and sorted(f"{name}.svg" for name in names) == [file.name for file in files]
    for file in files:
        assert ElementTree.parse(file).getroot().tag == "{http://www.w3.org/2000/svg}svg"
        assert "NaN" not in "".join(line for line in file.read_text().splitlines() if "base64" not in line)
    print(f"{path}: {len(names)} figures in {path.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        for argument in sys.argv[1:]:
            check(browser.new_page(offline=True, viewport={"width": 1000, "height": 800}), Path(argument))
