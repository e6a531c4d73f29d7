"""If the vector code does not work with a version of numba, the error says what does."""

import os
import re
import subprocess
import sys

import pytest

from support import ROOT

PROGRAM = """
import sys
{damage}
from support import DYNAMIC, fit, persistent
fit(DYNAMIC, persistent(60, 5), "gfe")
"""
NO_IMPORT = "sys.modules['groupfe.kernels.llvm_lanes'] = None"
# As if llvmlite had dropped a method. The kernels in the cache must not be used then.
NO_METHOD = """
from llvmlite import ir
from groupfe.kernels import hartigan
del ir.IRBuilder.shuffle_vector
hartigan._hartigan.fast._cache.disable()
"""


@pytest.mark.portability
@pytest.mark.parametrize(
    ("damage", "cause"),
    [(NO_METHOD, "shuffle_vector"), (NO_IMPORT, "llvm_lanes")],
    ids=["compiling fails", "importing fails"],
)
def test_the_error_names_the_cause_and_the_tested_version(damage, cause):
    command = [sys.executable, "-c", PROGRAM.format(damage=damage)]
    environment = os.environ | {"PYTHONPATH": f"{ROOT / 'src'}{os.pathsep}{ROOT / 'tests'}"}
    said = subprocess.run(command, env=environment, capture_output=True, text=True).stderr
    pin = re.search(r"(?m)^numba==\S+", (ROOT / "requirements.lock").read_text())[0]
    assert re.search(f"GroupfeError: .*{cause}.*pip install {pin}$", said.splitlines()[-1])
