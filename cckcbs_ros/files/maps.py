"""map_server maps, read as Nav2 reads them, and the choice between them and Moving AI maps."""

import io
import logging
import warnings
from pathlib import Path

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import InvalidInput, naming
from cckcbs_ros.files.document import read_yaml
from cckcbs_ros.files.movingai import read_movingai_map
from cckcbs_ros.files.text import PathLike, beside, read_bytes
from cckcbs_ros.model import values
from cckcbs_ros.model.grid import Grid, check_map_size
from cckcbs_ros.model.limits import MAX_MAP_BYTES, MAX_SCENARIO_BYTES

SAVED_UNKNOWN = 205  # the grey that the map saver writes for unknown cells
_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")

logger = logging.getLogger("cckcbs_ros")


def load_map(path: PathLike, cell_size: float | None = None) -> Grid:
    """Read a map_server .yaml, or a Moving AI .map whose cells are `cell_size` metres (default 1)."""
    path = Path(path)
    with naming(str(path)):
        if path.suffix.lower() == ".map":
            return read_movingai_map(path, values.positive(1.0 if cell_size is None else cell_size, "cell_size"))
        if path.suffix.lower() in (".pgm", ".png", ".bmp", ".jpg"):
            raise InvalidInput("is an image; name the map's .yaml file instead")
        if cell_size is not None:
            raise InvalidInput("cell_size is for Moving AI maps; this one has its own resolution")
        return _read_map_server(path)


def _read_map_server(path: Path) -> Grid:
    document = read_yaml(path, MAX_SCENARIO_BYTES)
    if isinstance(document, dict):  # other tools add keys of their own, which map_server ignores too
        document = {key: value for key, value in document.items() if key.lower() in (*_REQUIRED, "mode")}
    meta = values.fields(document, _REQUIRED, ["mode"])
    mode = values.choice(meta.get("mode", "trinary"), "mode", ("trinary", "scale", "raw"))
    free_thresh, occupied_thresh = (values.number(meta[key], key, 0, 1) for key in ("free_thresh", "occupied_thresh"))
    image = beside(path.parent, meta["image"])
    with naming(f"image {image}"):
        grey, opaque = _read_image(image)
    if mode == "raw":
        free = np.rint(grey) == 0
    else:
        occupancy = grey / 255 if values.flag(meta["negate"], "negate") else 1 - grey / 255
        free = opaque & (occupancy <= free_thresh) & (occupancy < occupied_thresh)
        if count := np.count_nonzero(free & (grey == SAVED_UNKNOWN)):
            logger.warning(
                "%s: %d cells of grey %d, which the map saver uses for unknown, count as free under free_thresh %g; "
                "use 0.196 to keep robots out of them",
                *(path, count, SAVED_UNKNOWN, free_thresh),
            )
    return Grid(~free[::-1], meta["resolution"], meta["origin"])


def _read_image(path: Path) -> tuple[Array, Array]:
    """Each pixel's grey from 0 to 255, and whether it is opaque."""
    from PIL import Image  # slow to import, and only needed here

    data = read_bytes(path, MAX_MAP_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our own limit is lower
            image = Image.open(io.BytesIO(data), formats=("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF"))
        check_map_size(*image.size)
        if image.mode.startswith("I"):
            return np.asarray(image) / 257, np.array(True)
        if image.mode == "L" and "transparency" not in image.info:
            return np.asarray(image), np.array(True)
        pixels = np.asarray(image.convert("RGBA"))
    except Image.UnidentifiedImageError:
        raise InvalidInput("is not a PGM, PNG, BMP, JPEG, TIFF or GIF image") from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InvalidInput(f"cannot be decoded: {error}") from None
    return pixels[..., :3].mean(axis=2), pixels[..., 3] == 255
