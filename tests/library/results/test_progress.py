"""The progress bar."""

import subprocess
import sys

PROGRAM = """
import multiprocessing, os
multiprocessing.set_start_method("forkserver")  # the default from Python 3.14 on
from groupfe.output.progress import track
print(sum(track(range(4), "Adding", True)), flush=True)
os._exit(0)  # as a pipeline job ends
"""


def test_a_bar_leaves_nothing_for_python_to_warn_about():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("6\n", "")
