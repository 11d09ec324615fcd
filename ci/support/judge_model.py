"""Sets the scaling model beside a sweep's run on two ranks, whose wire was timed.

judge_model.py FOLDER LATENCY BANDWIDTH
"""

import sys
from pathlib import Path

from geatools.scaling.command import finished
from geatools.scaling.model import Network, calibrate
from geatools.scaling.sweep import Sweep

# The model lets nothing overlap, so it may well be slow. Far too quick, it would flatter every forecast.
LEAST_RATIO, GREATEST_RATIO = 0.67, 2.0

folder, network = Path(sys.argv[1]), Network(float(sys.argv[2]), float(sys.argv[3]))
sweep = Sweep.load(folder)
results = finished(sweep, folder)
modelled = sum(calibrate(sweep, results, network).step(sweep.cells, 2).values())
measured = results[2].step_cost
print(f"Latency {1e3 * network.latency:.2f} ms: a step takes {1e3 * measured:.0f} ms, modelled {1e3 * modelled:.0f}")
if not LEAST_RATIO <= modelled / measured <= GREATEST_RATIO:
    sys.exit("error: the model is far from the run")
