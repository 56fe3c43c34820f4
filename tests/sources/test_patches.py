"""Patches of images, as people save them."""

import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from rdbench import InputError, load_source
from rdbench.identity.sources import source_key

GREY = np.random.default_rng(0).integers(256, size=(128, 192), dtype=np.uint8)


def patches(here, size=8, **images):
    (here / "images").mkdir(exist_ok=True)
    for name, image in images.items():
        image.save(here / "images" / name.replace("_", "."))
    return load_source({"kind": "patches", "path": "images", "size": size})


def test_the_recipe(here):
    source = patches(here, a_png=Image.fromarray(GREY))
    train, test = source.sample("train"), source.sample("test")
    assert (train.shape, test.shape) == ((5 * 15**2, 64), (8**2, 64))
    assert np.array_equal(255 * test[9], GREY[8:16, 8:16].ravel())
    assert np.array_equal(255 * train[1], GREY[:8, 68:76].ravel())


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "LA", "P", "16 bits", "turned"])
def test_every_mode_reads_as_the_grey_image(here, mode):
    image, options = Image.fromarray(GREY), {}
    expected = patches(here, a_png=image).sample()
    if mode == "16 bits":
        image = Image.fromarray(GREY.astype(np.uint16) * 257)
    elif mode == "turned":
        image, options["exif"] = Image.fromarray(np.rot90(GREY)), Image.Exif()
        options["exif"][274] = 6
    else:
        image = image.convert(mode)
    image.save(here / "images" / "a.png", **options)
    np.testing.assert_allclose(patches(here).sample(), expected, atol=1e-12)


def test_mixed_sizes_and_formats_with_the_image_as_unit(here, write):
    write("images/notes.txt", "no image")
    write("images/._a.png", "what macOS leaves")
    grey = Image.new("L", (100, 70), 51)
    source = patches(here, a_JPG=grey.convert("RGB"), b_jpeg=grey.convert("CMYK"), c_png=grey)
    source = patches(here, d_png=grey.resize((5, 5)), e_png=grey.resize((16, 16)))
    assert source.sample("train") == pytest.approx(0.2, abs=0.005)
    assert np.bincount(source.units()).tolist() == [64, 64, 64, 0, 4]
    columns = {"kind": "marginal", "source": {"kind": "patches", "path": "images"}, "columns": [0]}
    assert load_source(columns).sample("test").shape == (196, 1)


def test_small_images_are_held_out_whole_and_a_key_follows_the_files(here):
    images = {f"{i}_png": Image.new("L", (8, 8), i) for i in range(8)}
    source = patches(here, **images)
    assert (255 * source.sample("test")[:, 0]).tolist() == [0, 4]
    key = source_key(source)
    assert source_key(patches(here, **{"7_png": Image.new("L", (8, 8), 9)})) != key


def header_only(width, height):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(b"IDAT")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"not an image", "cannot be read"),
        (header_only(99, 99), "cannot be read"),
        (header_only(10_000, 10_000), "over the limit"),
        (header_only(100_000, 100_000), "over the limit"),
    ],
)
def test_a_file_that_cannot_be_used_is_named(here, content, cause):
    patches(here, a_png=Image.fromarray(GREY))
    (here / "images" / "bad.png").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.png .*{cause}"):
        patches(here).sample()


def test_too_few_or_too_many_patches(here):
    with pytest.raises(InputError, match="holds no PNG or JPEG"):
        patches(here)
    with pytest.raises(InputError, match="add images"):
        patches(here, a_png=Image.new("L", (9, 9))).sample()
    for name in "bcd":
        (here / "images" / f"{name}.png").write_bytes(header_only(8000, 8000))
    with pytest.raises(InputError, match="use fewer or smaller images"):
        patches(here).sample()
