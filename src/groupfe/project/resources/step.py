"""Every rule's command: call the function that the rule names.

It is run with `python -S`, which starts sooner. Only a job that finds no server needs the packages.
"""

import gc
import json
import sys
from pathlib import Path

# After the standard library, since this folder may be site-packages and hold old backports.
sys.path.pop(0)
sys.path.append(str(Path(__file__).resolve().parents[3]))

from groupfe.project.running.client import call

# What is too long for a command line comes in a file, after an @.
*described, log = sys.argv[1:]
files, step = (Path(text[1:]).read_text("utf-8") if text[0] == "@" else text for text in described)
inputs, outputs = json.loads(files)
module = json.loads(step)["function"].rpartition(".")[0]
try:
    call("groupfe.project.running.runner.run_step", [step, inputs, outputs, log], module)
except KeyboardInterrupt:
    sys.exit(130)
gc.freeze()  # the process ends now, so a last collection would be wasted
