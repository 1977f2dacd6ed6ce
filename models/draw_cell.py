"""Draw signalling.png, the label image of the signalling model: 0 is background, 1 cytosol and 2 nucleus."""

from pathlib import Path

import numpy as np
from PIL import Image

PIXEL = 0.5  # µm
WIDTH, HEIGHT = 64, 48
PALETTE = [255, 255, 255, 130, 180, 220, 30, 60, 120]


def draw() -> np.ndarray:
    """Return the labels of a spread cell with one long protrusion, top row first."""
    y, x = (np.mgrid[HEIGHT:0:-1, 1 : WIDTH + 1] - 0.5) * PIXEL
    radius, angle = np.hypot(x - 12, y - 12), np.arctan2(y - 12, x - 12)
    outline = 8.6 + 1.3 * np.cos(3 * angle - 0.6) + 0.6 * np.sin(5 * angle) + 9 * np.exp(-(((angle - 0.2) / 0.17) ** 2))
    nucleus = ((x - 11) / 3.8) ** 2 + ((y - 11.5) / 3) ** 2 < 1
    return np.where(nucleus, 2, radius < outline).astype(np.uint8)


if __name__ == "__main__":
    image = Image.fromarray(draw())
    image.putpalette(PALETTE)
    image.save(Path(__file__).with_name("signalling.png"), optimize=True)
