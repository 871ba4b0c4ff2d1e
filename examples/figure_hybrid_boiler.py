"""Availability against the failure rate, a curve for each repair rate, as in Figure 2 of Mor's paper.

The table that is printed is the paper's Table 1, corrected.
"""

import subprocess
import sys

COMMANDS = [
    "sweep hybrid_boiler --vary m=0.1:0.2:3 --vary h=0.6,0.7,0.8 --measure availability "
    "--plot hybrid_boiler_figure_2.png",
]

for command in COMMANDS:
    print(f"\n$ rpgt {command}", flush=True)
    subprocess.run([sys.executable, "-m", "rpgt", *command.split()], check=True)
