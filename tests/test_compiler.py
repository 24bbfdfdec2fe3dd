"""The cache of machine code follows every edit that a kernel can reach."""

import os
import shutil
import subprocess
import sys

KERNEL = """
import numba
import numpy as np
import rates
import valves
from rates import LAW, RATE, TABLE, Gains, helper, jitted
from twin.compiler import compiled
from twin.kernel import kernel

@kernel
def total():
    return RATE + rates.OTHER + TABLE[1] + LAW.slope + helper() + jitted() + valves.GAIN + Gains.HIGH.value

print(compiled(total)())
"""
RATES = """
from enum import Enum
from typing import NamedTuple
import numba
import numpy as np
from twin.kernel import kernel

class Law(NamedTuple):
    slope: float

class Gains(Enum):
    HIGH = {}

RATE, OTHER, TABLE, LAW, HIDDEN, DEEP = {}, {}, np.array([0, {}]), Law({}), {}, {}

@kernel
def helper(default={}):
    return HIDDEN + default

@numba.njit
def jitted():
    return DEEP
"""
FINGERPRINT = """
import hashlib
from twin import compiler
print(hashlib.sha256(b"".join(compiler._reachable(total, frozenset(), set()))).hexdigest())
"""


def run(folder, values, program):
    (folder / "rates.py").write_text(RATES.format(*values[:-1]))
    (folder / "valves.py").write_text(f"GAIN = {values[-1]}")
    shutil.rmtree(folder / "__pycache__", ignore_errors=True)  # Python misses an edit within the same second
    script = folder / "program.py"
    if not script.exists():
        script.write_text(program)
    environment = {**os.environ, "TWIN_CACHE": str(folder / "cache")}
    done = subprocess.run([sys.executable, "-B", script], env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_an_edited_constant_in_another_file_is_compiled_again(tmp_path):
    assert float(run(tmp_path, [1.0] * 9, KERNEL)) == 9
    assert float(run(tmp_path, [1.0, 5.0, *[1.0] * 7], KERNEL)) == 13


def test_the_key_changes_with_each_value_that_is_reached_and_with_nothing_else(tmp_path):
    program = KERNEL.replace("print(compiled(total)())", FINGERPRINT)
    edits = [[2.0 if place == edited else 1.0 for place in range(9)] for edited in range(-2, 9)]
    first, again, *others = (run(tmp_path, values, program) for values in edits)
    assert first == again
    assert len({first, *others}) == 10


def test_one_file_can_be_compiled_under_two_module_names(tmp_path):
    (tmp_path / "law.py").write_text("from twin.kernel import kernel\n\n@kernel\ndef one():\n    return 1.0\n")
    program = (
        "import importlib.util as util, sys; from twin.compiler import compiled\n"
        "spec = util.spec_from_file_location(sys.argv[1], 'law.py')\n"
        "law = sys.modules[sys.argv[1]] = util.module_from_spec(spec); spec.loader.exec_module(law)\n"
        "print(compiled(law.one)())"
    )
    options = {"cwd": tmp_path, "env": {**os.environ, "TWIN_CACHE": str(tmp_path / "cache")}, "text": True}
    assert [subprocess.check_output([sys.executable, "-c", program, name], **options) for name in "ab"] == ["1.0\n"] * 2


SHARED = """
import numpy as np
from numba.core import event
from twin import compiler
from twin.kernel import kernel

@kernel
def scaled(value, times):
    return value * times

@kernel
def field(record, name):
    return record[name]

@kernel
def through(value):
    return scaled(value, 3)

@kernel
def total(record):
    return scaled(field(record, "a"), 2) + through(field(record, "b"))

was_cached = compiler.is_cached(total)
with event.install_recorder("numba:compile") as recorder:
    result = compiler.compiled(total)(np.array([(1.0, 10.0)], "f8, f8").view([("a", "f8"), ("b", "f8")])[0])
names = [each.data["dispatcher"].py_func.__name__ for _, each in recorder.buffer if each.is_start]
print(result, names.count("scaled"), was_cached, compiler.is_cached(total))
"""


def test_a_kernel_compiles_once_for_all_its_callers_and_may_take_a_fields_name(tmp_path):
    assert [run(tmp_path, [1.0] * 9, SHARED) for _ in range(2)] == ["32.0 1 False True", "32.0 0 True True"]


TWO_LAYOUTS = f"""
import ctypes, math, sys
import numpy as np
from twin import compiler
from twin.kernel import kernel

@kernel
def too_long_to_inline(x):
    {"x.a = math.sin(x.a + 1.0); " * 60}

@kernel
def step(x):
    too_long_to_inline(x)
    too_long_to_inline(x)

for fields in sys.argv[1:]:
    memory, layout = np.zeros(2), np.dtype([(name, "f8") for name in fields], align=True)
    ctypes.CFUNCTYPE(None, ctypes.c_void_p)(compiler.callback(step, "", layout).address)(memory.ctypes.data)
    print(memory.argmax())
"""


def test_one_kernel_cached_for_two_structs_by_two_processes_keeps_each_layout(tmp_path):
    (tmp_path / "program.py").write_text(TWO_LAYOUTS)
    options = {"cwd": tmp_path, "env": {**os.environ, "TWIN_CACHE": str(tmp_path / "cache")}, "text": True}
    runs = (["ab"], ["ba"], ["ab", "ba"])
    places = [subprocess.check_output([sys.executable, "program.py", *each], **options).split() for each in runs]
    assert places == [["0"], ["1"], ["0", "1"]]
