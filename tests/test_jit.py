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
