"""Run a preparation script, and record the modules that it loads and the files that it reads.

The arguments are the file for that record, and the script.
"""

import json
import os
import runpy
import sys
import traceback

_, record, script = sys.argv
opened: dict[str, bool] = {}  # by file: whether it was first opened for reading


def _watch(event: str, arguments: tuple) -> None:
    if event == "open" and isinstance(arguments[0], str | os.PathLike):
        is_written = arguments[2] & (os.O_WRONLY | os.O_RDWR)
        opened.setdefault(os.path.abspath(arguments[0]), not is_written)


sys.addaudithook(_watch)
sys.argv, sys.path[0] = [script], os.path.dirname(os.path.abspath(script))
try:
    runpy.run_path(script, run_name="__main__")
except Exception as error:
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename != script:  # those before are ours
        frames = frames.tb_next
    traceback.print_exception(type(error), error, frames)
    sys.exit(1)
finally:
    modules = sorted({name.partition(".")[0] for name in sys.modules})
    read = [name for name, is_read in opened.items() if is_read]
    with open(record, "w", encoding="utf-8") as stream:
        json.dump({"modules": modules, "read": read}, stream)
