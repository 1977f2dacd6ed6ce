"""Images and stacks, as arrays indexed ``[x, y, z]``.

Columns run along x and pages along z. The bottom row has the lowest y, so that a plot looks like the picture.
"""

import io
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_spla.sidecar.entry import Entry
from sbml_spla.sidecar.files import File, read_array


def read_image(file: File) -> NDArray[Any]:
    """Return the pixels of an image or stack, or a ``.npy`` array as it is. A colour becomes 0xRRGGBB."""
    if file.suffix == ".npy":
        return read_array(file)
    if file.suffix in (".tif", ".tiff"):
        pixels = _read_tiff(file)
    elif file.suffix in (".png", ".bmp", ".gif"):
        pixels = _read_picture(file)
    else:
        raise file.fault("is not a PNG, TIFF, BMP, GIF or .npy file. Save it as one of those: JPEG blurs labels.")
    return np.ascontiguousarray(np.flip(pixels, axis=-2).T)


def as_labels(pixels: NDArray[Any], entry: Entry) -> NDArray[np.integer]:
    """Return an image as whole numbers."""
    if not 1 <= pixels.ndim <= 3 or not pixels.size:
        raise entry.fault(f"has the shape {pixels.shape}. A label image has one to three axes, and some pixels.")
    if pixels.dtype.kind in "iu":
        return pixels
    if pixels.dtype.kind == "b":
        return pixels.astype(np.uint8)
    if pixels.dtype.kind == "f" and np.all((pixels == np.rint(pixels)) & (np.abs(pixels) < 2**31)):
        return pixels.astype(np.int32)
    raise entry.fault("has values that are not whole numbers. Segment the image first, so that each pixel is a label.")


def _read_picture(file: File) -> NDArray[Any]:
    from PIL import Image, ImageSequence

    with file.reading("an image"), warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        with Image.open(io.BytesIO(file.content), formats=("PNG", "BMP", "GIF")) as image:
            file.check_size(image.width * image.height * len(image.getbands()) * getattr(image, "n_frames", 1))
            pages = [np.array(page) for page in ImageSequence.Iterator(image)]
        if len({page.shape for page in pages}) > 1:
            raise file.fault("has pages of different kinds. Save the stack as a TIFF.")
    pages = [_merge_channels(page) if page.ndim == 3 else page for page in pages]
    return pages[0] if len(pages) == 1 else np.stack(pages)


def _read_tiff(file: File) -> NDArray[Any]:
    tifffile = file.reader("tifffile")
    with file.reading("a TIFF image"), tifffile.TiffFile(io.BytesIO(file.content)) as tiff:
        file.check_size(sum(math.prod(series.shape) * series.dtype.itemsize for series in tiff.series))
        pixels, axes = tiff.series[0].asarray(), tiff.series[0].axes
        if len(tiff.series) > 1 and all(series.shape == pixels.shape for series in tiff.series):
            pixels, axes = np.stack([series.asarray() for series in tiff.series]), "Z" + axes
    if axes.endswith("S") and pixels.shape[-1] <= 4:
        pixels = _merge_channels(pixels)
    pixels = pixels.reshape([length for length in pixels.shape[:-2] if length > 1] + list(pixels.shape[-2:]))
    if pixels.ndim > 3:
        raise file.fault(f"has the axes {axes}. Save one channel at one time, as an image or a z stack.")
    return np.asarray(pixels)


def _merge_channels(pixels: NDArray[Any]) -> NDArray[Any]:
    """Return grey levels, or else colours as 0xRRGGBB. What is fully transparent is 0."""
    if pixels.shape[-1] in (2, 4):
        pixels = pixels[..., :-1] * (pixels[..., -1:] > 0)
    if np.all(pixels == pixels[..., :1]):
        return pixels[..., 0]
    base = 256**pixels.dtype.itemsize if pixels.dtype.itemsize <= 2 else 256
    return np.asarray(pixels @ np.array([base**2, base, 1]))
