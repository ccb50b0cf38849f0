"""Reading the explorer's page, and acting on it."""

import re

import numpy as np
from playwright.sync_api import expect

SOLID = [0xAA, 0xB4, 0xBF]


def unlock(page, server, query=""):
    page.goto(f"{server.url}/?{query}")
    page.get_by_label("API key").fill("secret")
    page.keyboard.press("Enter")


def colours(page, size, *points, canvas="#flow"):
    """Of the picture, at points of a box of this size."""
    read = """(canvas, points) => points.map(([s, t]) =>
        [...canvas.getContext("2d").getImageData(s * canvas.width, (1 - t) * canvas.height, 1, 1).data.slice(0, 3)])"""
    return page.locator(canvas).evaluate(read, (np.array(points) / size).tolist())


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
