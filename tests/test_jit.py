import subprocess
import sys

LOOP = """
import sys
import numpy as np
from rpgt.jit import compiled_loop

@compiled_loop
def halves(x):
    return x[np.argsort(x)] / 2, np.cumsum(x).max()

sorted_halves, most = halves(np.array([4.0, 2.0]))
print(sorted_halves.tolist(), most, "scipy.linalg" in sys.modules)
"""


def test_a_loop_that_was_compiled_before_runs_without_the_compiler(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)
    command = [sys.executable, str(tmp_path / "loop.py")]
    first, second = (subprocess.check_output(command, text=True).strip() for _ in range(2))
    assert first.startswith("[1.0, 2.0] 6.0")
    assert second == "[1.0, 2.0] 6.0 False"


def test_a_loop_is_compiled_again_when_a_file_that_it_calls_changes(tmp_path):
    inner = (
        "from rpgt.jit import inner_loop\n__name__ = 'rpgt.engines.inner'\n@inner_loop\ndef value():\n    return {}\n"
    )
    (tmp_path / "loop.py").write_text(
        "import sys, inner\nfrom inner import value\nfrom rpgt.jit import compiled_loop\n"
        "sys.modules[inner.__name__] = inner\n@compiled_loop\ndef outer():\n    return value()\nprint(outer())\n"
    )
    for number in (1, 22):
        (tmp_path / "inner.py").write_text(inner.format(number))
        assert int(subprocess.check_output([sys.executable, str(tmp_path / "loop.py")])) == number
