"""Reading the explorer's page, and acting on it."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

SOLID = [0xAA, 0xB4, 0xBF]
on_both_devices = pytest.mark.parametrize("page", ["desktop", "phone"], indirect=True)


def unlock(page, server, query=""):
    page.goto(f"{server.url}/?{query}")
    page.get_by_label("API key").fill("secret")
    page.keyboard.press("Enter")


def colours(page, size, *points, canvas="#flow"):
    """Of the picture, at points of a box of this size."""
    read = """(canvas, points) => points.map(([s, t]) =>
        [...canvas.getContext("2d").getImageData(s * canvas.width, (1 - t) * canvas.height, 1, 1).data.slice(0, 3)])"""
    return page.locator(canvas).evaluate(read, (np.array(points) / size).tolist())


def leave_out_streamlines(page):
    """So that every pixel of the fluid has the field's colour."""

    def forward(route):
        body = route.request.post_data_json
        route.continue_(post_data=body | {"outputs": [name for name in body["outputs"] if name != "streamlines"]})

    page.route("**/query", forward)


def values_of(page, found):
    """What the colour bar says that these colours mean."""
    low, _, high = (float(text.lstrip("≤≥")) for text in page.locator("#scale span").all_inner_texts())
    bar = np.array(colours(page, (256, 2), *[(k + 0.5, 1) for k in range(256)], canvas="#scale canvas"))
    return low + (high - low) * np.array([np.abs(bar - colour).sum(axis=1).argmin() / 255 for colour in found])


def ring(centre, radii):
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    return centre + np.column_stack([np.cos(angles), np.sin(angles)]) * radii


def numbers_beside(page, quantity):
    """Its value, its error bar and its extrapolated value."""
    row = page.locator(".quantities tr:visible", has=page.get_by_role("rowheader", name=quantity))
    return [float(word) for word in row.inner_text().split()[1:] if word != "±"]


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def shows(page, text):
    expect(page.locator("#flow")).to_have_attribute("aria-label", re.compile(text))
    return page.locator("#flow").evaluate("canvas => canvas.toDataURL()")


def is_phone(page):
    return page.viewport_size["width"] < 500


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def enter(page, label, value):
    page.get_by_label(label, exact=True).fill(str(value))
    page.keyboard.press("Enter")


def ticks(holder, axis):
    """`(ticks, 2)`: the value that each tick of an axis reads, and its pixel on the screen."""
    read = """(holder, axis) => [...holder.querySelectorAll(`.${axis}.tick`)].map((tick) => {
        const anchor = new DOMPoint(tick.getAttribute("x"), tick.getAttribute("y"));
        return [Number(tick.textContent), anchor.matrixTransform(tick.getScreenCTM())[axis]];
    })"""
    return np.array(holder.evaluate(read, axis))


def pixels_of(holder, points):
    """Where the holder's axes say that these points are on the screen, `(points, 2)`."""
    holder.scroll_into_view_if_needed()
    lines = [np.polyfit(*ticks(holder, axis).T, 1) for axis in "xy"]
    return np.column_stack([np.polyval(line, along) for line, along in zip(lines, np.transpose(points), strict=True)])


def curve_in(holder):
    """The points of a chart's first line as its axes read, `(points, 2)`."""
    read = """(holder) => {
        const line = holder.querySelector(".line");
        const points = line.getAttribute("d").split(/[ML]/).slice(1).map((pair) => new DOMPoint(...pair.split(",")));
        return points.map((point) => point.matrixTransform(line.getScreenCTM())).map(({ x, y }) => [x, y]);
    }"""
    expect(holder.locator(".line").first).to_be_attached()
    pixels = np.transpose(holder.evaluate(read))
    lines = [np.polyfit(*ticks(holder, axis).T[::-1], 1) for axis in "xy"]
    return np.column_stack([np.polyval(line, along) for line, along in zip(lines, pixels, strict=True)])


def tap(page, pixel):
    (page.touchscreen.tap if is_phone(page) else page.mouse.click)(*pixel)


def swipe(page, *strokes):
    """Each stroke is a finger's first and last pixel. On a desktop there is one, and it is the mouse's."""
    if not is_phone(page):
        ((start, end),) = strokes
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*end, steps=3)
        page.mouse.up()
        return
    screen = page.context.new_cdp_session(page)
    for share in (0, 0.5, 1, 1):
        fingers = [start + share * (end - start) for start, end in np.array(strokes, dtype=float)]
        touches = [{"id": k, "x": x, "y": y} for k, (x, y) in enumerate(fingers)]
        screen.send(
            "Input.dispatchTouchEvent", {"type": "touchMove" if share else "touchStart", "touchPoints": touches}
        )
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def overlaps(page):
    """Each pair of controls, pictures or labels that cover one another, and each that leaves its card."""
    find = """() => {
        const kinds = "button, select, input, h2, p, .window, .scale, .chart, .axes text";
        const parts = [...document.querySelectorAll(kinds)]
            .filter((part) => part.checkVisibility({ visibilityProperty: true }) && !part.closest("#cards"))
            .map((part) => ({ part, box: part.getBoundingClientRect(), name: part.id || part.textContent }));
        const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
        const cover = (a, b) => shared(a, b, "left", "right") > 1 && shared(a, b, "top", "bottom") > 1;
        return parts.flatMap(({ part, box, name }, k) => {
            const card = part.closest(".card, header, main").getBoundingClientRect();
            const others = parts.slice(k + 1).filter((other) => !part.contains(other.part) && cover(box, other.box));
            const strays = box.left < card.left || box.right > card.right ? [[name]] : [];
            return [...strays, ...others.map((other) => [name, other.name])];
        });
    }"""
    return page.evaluate(find)
