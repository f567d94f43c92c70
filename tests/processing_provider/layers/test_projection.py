import json
import os
import subprocess
import sys
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from threading import Thread

import pytest

import headless

CODE = """
import headless, numpy
headless.import_checkout()
from agglomeration.processing_provider.layers.projection import LONLAT, transform
print(transform("EPSG:4267", LONLAT, numpy.array([[-82.0, 28.0], [-100.0, 40.0]])).ravel().tolist())
"""


def test_coordinates_are_found_where_the_grids_of_a_datum_cannot_be_downloaded(tmp_path):
    asked = []

    class WithoutGrids(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.append(self.path)

    with HTTPServer(("127.0.0.1", 0), partial(WithoutGrids, directory=tmp_path)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        settings = {
            "PROJ_NETWORK": "ON",
            "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{server.server_port}",
            "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path),
            "no_proxy": "127.0.0.1",
        }
        call = {"cwd": headless.ROOT / "scripts", "env": {**os.environ, **settings}, "capture_output": True}
        done = subprocess.run([sys.executable, "-c", CODE], **call, check=False)
        server.shutdown()
    assert asked, done.stderr
    assert json.loads(done.stdout) == pytest.approx([-82, 28, -100, 40], abs=0.001)
