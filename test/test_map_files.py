import random

import numpy as np
import pytest
from PIL import Image

from cckcbs_ros import InvalidInput, load_map

META = """image: {image}
resolution: 0.5
origin: [1, 2, {yaw}]
negate: {negate}
occupied_thresh: 0.65
free_thresh: {free}
"""
PGM = b"P5\n# made by hand\n3 2\n255\n" + bytes([0, 205, 254, 254, 100, 255])


@pytest.fixture
def load(tmp_path):
    def load(image=PGM, extra="", **changes):
        name = "map.pgm" if isinstance(image, bytes) else "map.png"
        (tmp_path / name).write_bytes(image) if isinstance(image, bytes) else image.save(tmp_path / name)
        (tmp_path / "map.yaml").write_text(
            META.format(**{"image": name, "yaw": 0, "negate": 0, "free": 0.196, **changes}) + extra
        )
        return load_map(tmp_path / "map.yaml")

    return load


def test_the_last_row_is_first_and_unknown_is_blocked(load, caplog):
    assert load().blocked.tolist() == [[False, True, False], [True, True, False]]
    assert not caplog.records


def test_grey_205_follows_the_file_with_a_warning(load, caplog):
    assert load(free=0.25).blocked[1].tolist() == [True, False, False]
    assert "1 cells of grey 205" in caplog.text


@pytest.mark.parametrize(
    ("changes", "blocked"),
    [
        ({"negate": "true"}, [[True, True, True], [False, True, True]]),
        ({"extra": "mode: RAW\n"}, [[True, True, True], [False, True, True]]),
        ({"extra": "mode: Scale\nauthor: someone\n"}, [[False, True, False], [True, True, False]]),
    ],
)
def test_negation_and_modes(load, changes, blocked):
    assert load(**changes).blocked.tolist() == blocked


def test_colour_is_averaged_and_transparency_is_unknown(load):
    pixels = np.array([[[255, 255, 255, 255], [255, 255, 0, 255], [255, 255, 255, 128]]], np.uint8)
    assert load(Image.fromarray(pixels)).blocked.tolist() == [[False, True, True]]


def test_sixteen_bits(load):
    assert load(b"P5\n2 1\n65535\n" + bytes([255, 255, 1, 0])).blocked.tolist() == [[False, True]]


def test_the_origin_turns_the_map_about_its_corner(load):
    grid = load(yaw=np.pi / 2)
    assert grid.is_blocked(np.array([[0.75, 2.25], [0.75, 2.75], [1.25, 2.25]])).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("image", "message"),
    [(PGM[:-2], "cannot be decoded"), (b"hello", "is not a PGM"), (b"P5\n9000 9000\n255\n", "1 to 64,000,000 cells")],
)
def test_bad_images(load, image, message):
    with pytest.raises(InvalidInput, match=f"map.pgm: .*{message}"):
        load(image)


def test_random_maps_read_alike_in_both_formats(load, tmp_path):
    rng = np.random.default_rng(0)
    for encoding in ["utf-8", "utf-8-sig", "utf-16"] * 5:
        blocked = rng.random(rng.integers(1, 12, 2)) < 0.3
        rows = ["".join(rng.choice(list("@TO" if cell else ".GS")) for cell in row) for row in blocked]
        header = ["type octile", f"HEIGHT {len(rows)}", f"width {len(rows[0])}", "map"]
        (tmp_path / "a.map").write_bytes("\r\n".join([*header, *rows, "", ""]).encode(encoding))
        assert np.array_equal(load_map(tmp_path / "a.map").blocked, blocked[::-1])
        assert np.array_equal(load(Image.fromarray(~blocked)).blocked, blocked[::-1])


def test_a_damaged_moving_ai_map_never_crashes(tmp_path):
    rng, text, refused = random.Random(0), "type octile\nheight 2\nwidth 3\nmap\n.@.\n...\n", 0
    for _ in range(300):
        at = rng.randrange(len(text))
        (tmp_path / "a.map").write_text(
            text[:at] + rng.choice(["", "\n", "9", "-", " ", "é"]) + text[at + rng.randrange(3) :]
        )
        try:
            assert load_map(tmp_path / "a.map").blocked.shape == (2, 3)
        except InvalidInput:
            refused += 1
    assert refused > 150
