"""Times one run of whichever pmsim is installed, and prints the result as JSON: python timed.py FILE REPLICATIONS"""

import json
import sys
import time

import pmsim


def main(file: str, replications: int) -> None:
    scenario = pmsim.load(file)
    pmsim.run(scenario.with_values({"run.horizon": float(scenario.run.horizon) / 50}), replications=20, jobs=1)
    began = time.process_time()
    result = pmsim.run(scenario, replications=replications, jobs=1)
    seconds = time.process_time() - began
    jobs = replications * sum(count.mean for count in result.jobs.values())
    print(json.dumps({"seconds": seconds, "jobs": jobs}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
