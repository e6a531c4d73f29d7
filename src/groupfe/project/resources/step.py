"""Every rule's command: call the function that the rule names."""

import gc
import json
import sys

sys.path.insert(0, "src")

from groupfe.project.running.runner import run_step

files, step, log = sys.argv[1:]
run_step(step, *json.loads(files), log)
gc.freeze()  # the process ends now, so a last collection would be wasted
