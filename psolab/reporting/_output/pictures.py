"""Small PNG and GIF files, since they are committed."""

import io
from collections.abc import Iterable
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
    few_colours(picture).save(path, dpi=(DPI, DPI))
    return picture.width


def save_gif(frames: Iterable[bytes], path: Path, fps: float) -> None:
    pictures = [Picture.open(io.BytesIO(frame)).convert("RGB") for frame in frames]
    if not pictures:
        raise ValueError("an animation needs at least one frame")
    # One palette for the whole film keeps still parts still and the file small.
    film = few_colours(Picture.fromarray(np.vstack(list(map(np.asarray, pictures)))))
    width, height = pictures[0].size
    first, *rest = (film.crop((0, top, width, top + height)) for top in range(0, film.height, height))
    first.save(path, save_all=True, append_images=rest, duration=1000 / fps, loop=0)


def few_colours(picture: Picture.Image, most: int = 256) -> Picture.Image:
    """A palette of 256 colours makes the file a third of the size. The commonest colours stay exact."""
    packed = np.asarray(picture.convert("RGBX")).view("<u4")[..., 0] & 0xFFFFFF
    codes, counts = np.unique(packed, return_counts=True)
    colours = codes[:, None] >> np.array([0, 8, 16]) & 255
    palette: list[int] = []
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
