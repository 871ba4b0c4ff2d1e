"""MTSF and cut-off revenues, as in Figures 3 and 5 of the paper on a water process system.

The paper does not give its costs, so the cut-off points differ from its own.
"""

import subprocess
import sys

COMMANDS = [
    "sweep water_system --vary a=0.1:0.9:9 --vary lambda1=0.001,0.002,0.003 --measure mtsf "
    "--plot water_system_figure_3.png",
    "break-even water_system C0 --vary lambda1=0.001,0.002,0.003 --plot water_system_figure_5.png",
]

for command in COMMANDS:
    print(f"\n$ rpgt {command}", flush=True)
    subprocess.run([sys.executable, "-m", "rpgt", *command.split()], check=True)
