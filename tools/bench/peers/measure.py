"""Runs a command, and prints its wall time, its CPU time and its peak memory as JSON."""

import json
import os
import subprocess
import sys
import time

started = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
figures = {
    "seconds": time.perf_counter() - started,
    "cpuSeconds": usage.ru_utime + usage.ru_stime,
    "peakBytes": usage.ru_maxrss * 1024,
}
print(json.dumps(figures))
sys.exit(os.waitstatus_to_exitcode(status))
