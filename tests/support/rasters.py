"""Small rasters for tests."""

import html
import io
import re
import subprocess
import unicodedata
from collections import Counter

import numpy as np
from osgeo import gdal, gdal_array, osr
from PIL import Image
from scipy import ndimage


def read_raster(path):
    values = gdal.Open(str(path)).ReadAsArray().astype(float)
    return np.where(values == -9999, np.nan, values)


def write_raster(path, values, crs="EPSG:32632"):
    """Cells of 1 km in UTM, with -9999 for NaN; then warped to the CRS."""
    system = osr.SpatialReference()
    system.ImportFromEPSG(32632)
    dataset = gdal_array.OpenArray(np.nan_to_num(values, nan=-9999))
    dataset.SetGeoTransform((500_000, 1000, 0, 5_000_000, 0, -1000))
    dataset.SetProjection(system.ExportToWkt())
    dataset.GetRasterBand(1).SetNoDataValue(-9999)
    gdal.Warp(str(path), dataset, dstSRS=crs, resampleAlg="bilinear")
    return str(path)


def sample_rasters(folder, crs="EPSG:32632"):
    """A density with a lake, and the same after 10% growth and a diffusion of 0.15 km²."""
    rng = np.random.default_rng(0)
    start = np.exp(6 * ndimage.gaussian_filter(rng.normal(size=(60, 70)), 4))
    end = 1.1 * start + 0.15 * ndimage.laplace(start) + rng.normal(0, 1e-4, start.shape)
    start[20:30, 30:42] = end[20:30, 30:42] = np.nan
    return write_raster(folder / "start.tif", start, crs), write_raster(folder / "end.tif", end, crs)


def pdf_texts(path):
    """Each page's text, with single spaces."""
    done = subprocess.run(["pdftotext", "-raw", path, "-"], capture_output=True, text=True, check=True)
    return [" ".join(page.split()) for page in done.stdout.split("\f")[:-1]]


def pdf_pixels(path, page, dpi=60):
    """Rows, columns and RGB of a page, counted from 0."""
    command = ["pdftoppm", "-r", str(dpi), "-f", str(page + 1), "-l", str(page + 1), path]
    return np.asarray(Image.open(io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout)))


def pdf_words(path, page):
    """Each word of a page with its box in points: left, top, right, bottom. Ligatures are spelt out."""
    command = ["pdftotext", "-bbox", "-f", str(page + 1), "-l", str(page + 1), path, "-"]
    found = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [
        (unicodedata.normalize("NFKC", html.unescape(word)), [float(edge) for edge in box])
        for *box, word in re.findall(r'<word xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)</word>', found)
    ]


def page_differences(first, second, page):
    """The words that only one of two PDFs has on a page, and the number of pixels that differ outside their words."""
    words = [pdf_words(path, page) for path in (first, second)]
    ours, theirs = (Counter(word for word, _ in each) for each in words)
    differs = np.abs(pdf_pixels(first, page, 72).astype(int) - pdf_pixels(second, page, 72)).max(axis=2) > 8
    for _, box in (*words[0], *words[1]):
        left, top, right, bottom = np.round(box).astype(int) + np.array([-3, -3, 3, 3])
        differs[top:bottom, left:right] = False
    return sorted((ours - theirs) + (theirs - ours)), int(differs.sum())
