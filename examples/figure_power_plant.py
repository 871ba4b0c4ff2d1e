"""MTSF, profit and cut-off revenues, as in Figures 2 to 4 of Sharma and Sharma's paper.

The paper gives only one rate, so the numbers differ from its own.
"""

import subprocess
import sys

COMMANDS = [
    "sweep power_plant --vary lambda=0.00012:0.0012:10 --vary lambda1=0.0002,0.0004,0.0006 "
    "--measure mtsf --measure profit --plot power_plant_figures_2_and_3.png",
    "break-even power_plant C0 --vary lambda=0.00012,0.0012,0.012 --plot power_plant_figure_4.png",
]

for command in COMMANDS:
    print(f"\n$ rpgt {command}", flush=True)
    subprocess.run([sys.executable, "-m", "rpgt", *command.split()], check=True)
