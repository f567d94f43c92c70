"""Run one job, and print its seconds and the longest time between two looks at the Cancel button."""

import json
import sys
import time
import traceback

import numpy as np
from harness import headless


def main(job, parameters):
    looks = []

    def poll(*_):
        now = time.perf_counter()
        if looks and now - looks[-1] > 1.5:
            print(f"{now - looks[-1]:.1f} s before", *traceback.format_stack()[-9:-1], file=sys.stderr)
        looks.append(now)
        return False

    if job.isidentifier():
        headless.start_qgis()
        from support.running import Log, run

        log = Log()
        log.isCanceled = poll
        poll()
        run(job, log, **parameters)
    else:
        setup, _, statement = job.rpartition("; ")
        names = {"rng": np.random.default_rng(0), "poll": poll}
        exec(setup, names)
        poll()
        exec(statement, names)
    poll()
    print(looks[-1] - looks[0], np.diff(looks).max())


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))
