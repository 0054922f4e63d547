"""Write the small, made-up inputs of docs/recipes.md. It needs the `all` extra.

Usage: python examples/recipes.py FOLDER
"""

import sys
from pathlib import Path

import nibabel
import numpy as np
import rasterio
from PIL import Image


def ball(shape, centre, radius):
    """Booleans, true in a disc or a sphere."""
    axes = np.indices(shape, sparse=True)
    return sum((axis - middle) ** 2 for axis, middle in zip(axes, centre, strict=True)) <= radius**2


def write_map(path, values, metres):
    height, width = values.shape
    transform = rasterio.Affine(metres, 0, 500_000, 0, -metres, 5_800_000)
    where = {"crs": "EPSG:32631", "transform": transform}
    with rasterio.open(path, "w", "GTiff", width, height, 1, dtype=values.dtype, **where) as file:
        file.write(values, 1)


ORGANS = (1, (24, 36, 30), 20), (2, (22, 66, 68), 11), (3, (26, 26, 74), 9)
STRAYS = (2, (8, 80, 20), 2), (1, (40, 80, 50), 1)


def write_organs(path, balls=ORGANS + STRAYS):
    """By default three organs, two of them with stray voxels, as a segmentation model leaves."""
    labels = np.zeros((48, 96, 96), np.uint8)
    for value, centre, radius in balls:
        labels[ball(labels.shape, centre, radius)] = value
    scan = nibabel.Nifti1Image(labels.T, np.diag([1.5, 1.5, 3, 1]))
    scan.header.set_xyzt_units("mm")
    nibabel.save(scan, path)


def write_cases(folder):
    """Three segmentations: a sound one, one with strays, and one that lacks an organ."""
    (folder / "cases").mkdir(exist_ok=True)
    for name, balls in ("a", ORGANS), ("b", ORGANS + STRAYS), ("c", ORGANS[:2]):
        write_organs(folder / "cases" / f"{name}.nii.gz", balls)
    (folder / "organs.csv").write_text("value,name\n1,liver\n2,spleen\n3,kidney\n")


def write_rock(path, rng):
    """Round grains as 1, with a sealed layer across the middle planes."""
    rock = np.zeros((64, 64, 64), np.uint8)
    for centre in rng.integers(64, size=(420, 3)):
        rock[ball(rock.shape, centre, 6)] = 1
    rock[31:33] = 1
    np.save(path, rock)


def write_land_cover(path, rng):
    """Fields of four classes in pixels of 30 m, with one pixel in fifty misclassified."""
    classes = np.array([11, 41, 71, 82], np.uint8)
    cover = classes[rng.integers(4, size=(8, 10))].repeat(25, axis=0).repeat(25, axis=1)
    wrong = rng.integers(50, size=cover.shape) == 0
    cover[wrong] = classes[rng.integers(4, size=wrong.sum())]
    write_map(path, cover, metres=30)


def write_elevation(path):
    """Metres above the sea, which lies to the west. A hollow lies inland, behind higher ground."""
    rows, cols = np.indices((120, 200))
    height = (cols - 30 + abs(rows - 60) // 3) / 8
    height[ball(height.shape, (60, 145), 46)] = -1
    write_map(path, height.astype(np.float32), metres=10)


def write_stencil(path):
    """A white sheet with two black rings to cut out, whose middles would fall."""
    sheet = np.ones((120, 240), np.bool_)
    for centre in (60, 65), (60, 175):
        sheet[ball(sheet.shape, centre, 45) & ~ball(sheet.shape, centre, 30)] = False
    Image.fromarray(sheet).save(path)


def write_roads(path):
    """A grid of roads 5 m wide in pixels of 1 m. Trees hide three short stretches and one long."""
    roads = np.zeros((400, 600), np.uint8)
    for start in range(50, 600, 150):
        roads[start : start + 5], roads[:, start : start + 5] = 1, 1
    roads[50:55, 120:128] = roads[260:272, 350:355] = roads[200:205, 560:566] = 0
    roads[350:355, 250:290] = 0
    write_map(path, roads, metres=1)


def write_vessels(path):
    """A broken vessel in slices 5 mm thick, and another that passes two slices away."""
    vessels = np.zeros((8, 80, 120), np.uint8)
    vessels[2, 38:42, 10:110] = vessels[4, 10:70, 30:34] = 1
    vessels[2, :, 60:64] = 0
    scan = nibabel.Nifti1Image(vessels.T, np.diag([0.4, 0.4, 5, 1]))
    scan.header.set_xyzt_units("mm")
    nibabel.save(scan, path)


def write_board(path):
    """Two tracks of copper between pads, at 1,000 DPI. A whisker shorts them."""
    copper = np.zeros((200, 600), np.bool_)
    for row in 70, 130:
        copper[row - 10 : row + 10, 50:550] = True
        copper |= ball(copper.shape, (row, 50), 22) | ball(copper.shape, (row, 550), 22)
    copper[70:130, 410:413] = True
    Image.fromarray(copper).save(path, dpi=(1000, 1000))


def write_sign(path):
    """A white sheet at 254 DPI with a ring cut out. Its middle, 30 mm across, hangs by 0.5 mm."""
    sheet = ~ball((500, 500), (250, 250), 200) | ball((500, 500), (250, 250), 150)
    sheet[:250, 248:253] = True
    Image.fromarray(sheet).save(path, dpi=(254, 254))


def write_masks(folder):
    """Three masks of one object each. The second has a speck."""
    folder.mkdir(exist_ok=True)
    for number in 1, 2, 3:
        mask = ball((64, 64), (32, 32), 10 + 4 * number)
        mask[5, 50] = number == 2
        Image.fromarray(mask).save(folder / f"{number}.png")


def write_all(folder):
    folder.mkdir(parents=True, exist_ok=True)
    write_organs(folder / "organs.nii.gz")
    write_cases(folder)
    write_rock(folder / "rock.npy", np.random.default_rng(0))
    write_land_cover(folder / "cover.tif", np.random.default_rng(0))
    write_elevation(folder / "elevation.tif")
    write_stencil(folder / "stencil.png")
    write_roads(folder / "roads.tif")
    write_vessels(folder / "vessels.nii.gz")
    write_board(folder / "board.png")
    write_sign(folder / "sign.png")
    write_masks(folder / "masks")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_all(Path(sys.argv[1]))
