"""If the vector code does not work with a version of numba, plain code gives the same results."""

import json
import os
import subprocess
import sys

import pytest

from support import ROOT

PROGRAM = """
import json, sys, warnings
{damage}
from support import DYNAMIC, fit, persistent
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    fits = [fit(DYNAMIC, persistent(60, 5), name) for name in sys.argv[1:]]
said = [str(one.message) for one in caught if "vector code" in str(one.message)]
print(json.dumps([said, [value for one in fits for value in one.ape().estimate]]))
"""
NO_IMPORT = "sys.modules['groupfe.kernels.llvm_lanes'] = None"
# As if llvmlite had dropped a method. The kernels in the cache must not be used then.
NO_METHOD = """
from llvmlite import ir
from groupfe.kernels import hartigan
del ir.IRBuilder.shuffle_vector
hartigan._hartigan.fast._cache.disable()
"""


def run(damage, *estimators):
    command = [sys.executable, "-c", PROGRAM.format(damage=damage), *estimators]
    environment = os.environ | {"PYTHONPATH": f"{ROOT / 'src'}{os.pathsep}{ROOT / 'tests'}"}
    return json.loads(subprocess.check_output(command, env=environment))


@pytest.mark.portability
@pytest.mark.parametrize(
    ("damage", "cause", "estimators"),
    [
        (NO_METHOD, "shuffle_vector", ["gfe"]),
        (NO_IMPORT, "llvm_lanes", ["gfe:algorithm=lloyd", "cre:errors=ar1", "fixed_t"]),
    ],
    ids=["compiling fails", "importing fails"],
)
def test_plain_code_takes_over_and_a_warning_names_the_cause(damage, cause, estimators):
    (silence, expected), ([warning], found) = run("", *estimators), run(damage, *estimators)
    assert not silence and cause in warning and "numba 0." in warning
    assert found == pytest.approx(expected, abs=1e-5)
