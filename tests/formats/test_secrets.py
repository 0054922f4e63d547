"""No answer, message or saved file holds the password or the signature of a URL."""

import pickle
import traceback

import numpy as np
import pytest
import rasterio

import skerry
from skerry._errors import translating
from skerry._secrets import public_name, without_secrets

FORMS = ["http://{}/{}?sig=SECRET&x=1", "http://me:SECRET@{}/{}", "http://SECRET@{}/{}"]


@pytest.fixture(params=FORMS)
def url(request, tmp_path, server, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", np.eye(4, dtype="u1"))
    (tmp_path / "bad.tif").write_bytes(b"II*\0" + bytes(range(200)))
    return lambda name: request.param.format(server.url.removeprefix("http://"), name)


@pytest.mark.parametrize(
    "line",
    [
        "check A --json",
        "check A A",
        "count A BAD MISSING",
        "count A BAD MISSING --json",
        "count A --foreground 7",
        "components A out.json --plot out.svg",
        "sieve A out.tif --min-area 2 --json",
        "sieve A OUT --min-area 2",
        "joined A top bottom A",
    ],
)
def test_no_command_shows_or_saves_a_secret(url, line, tmp_path, skerry_cli):
    names = {"A": "a.npy", "BAD": "bad.tif", "MISSING": "missing.tif", "OUT": "out.tif"}
    run = skerry_cli(*(url(names[word]) if word in names else word for word in line.split()))
    written = b"".join(path.read_bytes() for path in tmp_path.glob("out.*"))
    assert run.out or run.code == 2
    assert "SECRET" not in run.out + run.err + written.decode("latin-1")


@pytest.mark.parametrize("fault", [403, 404, "drop", (302, {"Location": "ftp://127.0.0.1/"})])
def test_no_traceback_shows_a_secret(url, server, fault):
    server.fault, location = lambda *request: fault, url("a.npy")
    with pytest.raises(skerry.SkerryError) as caught:
        skerry.count(location)
    assert "SECRET" not in "".join(traceback.format_exception(caught.value))


def test_a_library_that_quotes_a_url_is_not_given_as_the_cause():
    quoting = OSError("cannot open '/vsicurl/https://example.org/a.vrt?sig=SECRET', sorry")
    with (
        pytest.raises(skerry.SkerryError) as caught,
        translating(lambda e: skerry.SkerryError(str(e))),
    ):
        raise quoting
    assert str(caught.value) == "cannot open '/vsicurl/https://example.org/a.vrt', sorry"
    assert "SECRET" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    ("location", "name"),
    [
        ("HTTPS://me:SE@CRET@host:80/a.tif?sig=SECRET", "HTTPS://host:80/a.tif"),
        ("https://me:SE/CR?ET@host/a.tif", "https://host/a.tif"),
        ("https://host:8080/a@2x.png", "https://host:8080/a@2x.png"),
        ("https://[::1]:80/a@2x.png?SECRET", "https://[::1]:80/a@2x.png"),
        ("https:/me:SECRET@host/a.tif", "https:/host/a.tif"),
        ("s3://key:SE/CRET@bucket/a.tif", "s3://bucket/a.tif"),
        ("/vsizip//vsicurl/http://host/a.zip?SECRET", "/vsizip//vsicurl/http://host/a.zip"),
        ("/vsicurl?x=SECRET&url=http%3A%2F%2Fhost%2Fa%3FSECRET", "/vsicurl/http://host/a"),
        ("what?.tif", "what?.tif"),
        ("C:/me@home/what?.tif", "C:/me@home/what?.tif"),
    ],
)
def test_public_names(location, name):
    assert public_name(location) == name
    assert without_secrets(f"at ({location}): no") == f"at ({name}): no"


def test_a_pickled_verdict_holds_no_secret(url):
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 0, 0, -30, 0)}
    with rasterio.open("a.tif", "w", "GTiff", 4, 4, 1, dtype="uint8", **place) as file:
        file.write(np.eye(4, dtype="u1"), 1)
    verdict = skerry.check(url("a.tif"))
    assert b"SECRET" not in (pickled := pickle.dumps(verdict))
    assert pickle.loads(pickled) == verdict
