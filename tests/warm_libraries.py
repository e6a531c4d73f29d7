"""What `warm.py` imports once. Nothing of ours is among it."""

import gc
import os
import sys
from importlib import import_module

PATH = sys.path[2:]  # without the working folder and the tests
LIBRARIES = """
    snakemake.cli snakemake.report.html_reporter pandas pyarrow.parquet openpyxl docx rdata jinja2
    formulaic scipy.stats scipy.optimize scipy.interpolate sklearn.ensemble sklearn.linear_model
    matplotlib.figure matplotlib.backends.backend_pdf matplotlib.backends.backend_agg
    jsonschema ruamel.yaml markdown_it numba.core.registry
"""

for library in ("OMP", "OPENBLAS", "GOTO", "MKL", "NUMEXPR"):  # as in the run's own job server
    os.environ[f"{library}_NUM_THREADS"] = "1"
gc.disable()
for library in LIBRARIES.split():
    import_module(library)
sys.modules["numba.core.registry"].cpu_target.target_context.refresh()
gc.freeze()
gc.enable()
