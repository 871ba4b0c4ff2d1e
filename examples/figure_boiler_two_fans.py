"""MTSF and cut-off revenues, as in Figures 2 and 3 and Table 5 of Sharma and Kaur's paper.

The paper does not give all its costs, so the cut-off points differ from its own. Here a plant at reduced
capacity earns nothing.
"""

import subprocess
import sys

COMMANDS = [
    "sweep boiler_two_fans --vary lambda=0.0001:0.001:10 --vary lambda1=0.0001171,0.005,0.05 "
    "--measure mtsf --plot boiler_two_fans_figure_2.png",
    "break-even boiler_two_fans C0 --set C1=0 --vary lambda1=0.0001171,0.0005,0.001 "
    "--plot boiler_two_fans_figure_3.png",
]

for command in COMMANDS:
    print(f"\n$ rpgt {command}", flush=True)
    subprocess.run([sys.executable, "-m", "rpgt", *command.split()], check=True)
