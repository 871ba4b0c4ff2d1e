"""What is kept between solves changes no answer."""

import subprocess
import sys

import families
import numpy as np
from support import close

import rpgt


def test_chains_with_the_same_links_keep_their_own_numbers_and_bases():
    for ratio, base in (0.5, "0"), (2.0, "100"), (0.9, "0"):
        solution = rpgt.solve(rpgt.from_generator(*families.standby(100, ratio)), base=base)
        times = ratio ** np.arange(101)
        assert list(solution.state_probabilities.values()) == close(list(times / times.sum()), 1e-12)
        assert solution.path_probabilities[base] == 1


def test_one_middling_chain_loads_no_compiled_code_and_many_do():
    code = """
import sys, numpy, rpgt
rates = numpy.eye(500, k=1) * 0.99 + numpy.eye(500, k=-1)
model = rpgt.from_generator(rates, ["up"] * 499 + ["failed"])
for _ in range(6):
    print(rpgt.solve(model)["unavailability"], "numba" in sys.modules)
"""
    lines = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert (lines[1], lines[-1]) == ("False", "True")
    assert list(map(float, lines[::2])) == close([0.99**499 * 0.01 / (1 - 0.99**500)] * 6, 1e-12)
