import json
import os
import subprocess
import sys

import headless

SCENE = """
import json, sys, headless
application = headless.start_qgis()[0]
import numpy as np
from PIL import Image
from agglomeration.ui.desktop.panel.chart_view import ChartView
from agglomeration.ui.reports import charts

def paint(width, height, scale):
    axes = charts.chart("Distance", "Density", width, height)
    axes.plot([0, 1], [1, 0])
    with open("chart.png", "wb") as file:
        file.write(png := charts.png(axes, scale))
    return png

view = ChartView()
view.resize(400, 200)
view.show()
view.show_chart(paint)
view.grab().save("screen.png")
drawn, shown = (np.asarray(Image.open(name).convert("RGB")) for name in ("chart.png", "screen.png"))
print(json.dumps([drawn.shape[:2], np.array_equal(drawn, shown)]))
"""


def test_each_dot_of_the_chart_is_a_dot_of_the_screen(tmp_path):
    paths = os.pathsep.join(filter(None, [str(headless.ROOT / "scripts"), os.environ.get("PYTHONPATH")]))
    environment = {**os.environ, "QT_SCALE_FACTOR": "1.5", "PYTHONPATH": paths}
    done = subprocess.run([sys.executable, "-c", SCENE], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [[300, 600], True]
