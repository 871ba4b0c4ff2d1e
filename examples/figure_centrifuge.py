"""MTSF, and the fault rate at which profit ends, as in Figures 2 and 5 of Kumar and Bhatia's paper.

The paper gives no costs and no inspection rate, so the cut-off points differ from its own.
"""

import subprocess
import sys

COMMANDS = [
    "sweep centrifuge --vary lambda3=0.001:0.01:10 --vary lambda1=0.0001,0.001,0.0019 --measure mtsf "
    "--plot centrifuge_figure_2.png",
    "break-even centrifuge lambda2 --vary lambda1=0.0001,0.0081,0.0161 --plot centrifuge_figure_5.png",
]

for command in COMMANDS:
    print(f"\n$ rpgt {command}", flush=True)
    subprocess.run([sys.executable, "-m", "rpgt", *command.split()], check=True)
