"""Small PNG and GIF files, since they are committed."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image as Picture

DPI = 200


def save_png(figure: Figure, path: Path) -> int:
    """Returns the width in pixels."""
    buffer, fast = io.BytesIO(), {"compress_level": 0}
    figure.savefig(buffer, format="png", facecolor="white", dpi=DPI, bbox_inches="tight", pil_kwargs=fast)
    picture = Picture.open(buffer).convert("RGB")
    few_colours(np.asarray(picture.convert("RGBX"))).save(path, dpi=(DPI, DPI))
    return picture.width


def save_gif(frames: Iterable[bytes], path: Path, fps: float) -> int:
    """Returns the width in pixels."""
    pictures = [Picture.open(io.BytesIO(frame)) for frame in frames]
    path.write_bytes(as_gif(pictures, fps))
    return pictures[0].width


def as_gif(pictures: Sequence[Picture.Image], fps: float, colours: int = 256) -> bytes:
    """An animation that loops. One palette for all its frames keeps still parts still, and the file small."""
    if not pictures:
        raise ValueError("an animation needs at least one frame")
    strip = few_colours(np.vstack([np.asarray(picture.convert("RGBX")) for picture in pictures]), colours)
    width, height = pictures[0].size
    first, *rest = (strip.crop((0, top, width, top + height)) for top in range(0, strip.height, height))
    first.save(file := io.BytesIO(), "gif", save_all=True, append_images=rest, duration=1000 / fps, loop=0)
    return file.getvalue()


def few_colours(pixels: np.ndarray, most: int = 256) -> Picture.Image:
    """RGBX pixels as a picture with a palette, whose file is a third of the size.

    The commonest colours stay exact, even the pale ones of a band.
    """
    packed = pixels.view("<u4")[..., 0] & 0xFFFFFF  # each pixel's red, green and blue as one number
    codes, counts = np.unique(packed, return_counts=True)
    colours = (codes[:, None] >> np.array([0, 8, 16])) & 255
    palette: list[int] = []
    # For each colour, its nearest in the palette so far, and the distance to that.
    nearest, error = np.zeros(len(codes), np.uint8), np.full(len(codes), np.inf)
    while len(palette) < most and error.any():
        palette.append(int(np.argmax(error * np.sqrt(counts))))  # the colour that is missed most
        distance = np.abs(colours - colours[palette[-1]]).sum(axis=1)
        nearest[distance < error] = len(palette) - 1
        error = np.minimum(error, distance)
    lookup = np.zeros(2**24, np.uint8)
    lookup[codes] = nearest
    indexed = Picture.fromarray(lookup[packed])
    indexed.putpalette(colours[palette].ravel().tolist())
    return indexed
