"""Runs a command, and prints its wall time, its CPU time and its peak memory as JSON."""

import json
import os
import subprocess
import sys
import threading
import time

SAMPLE_SECONDS = 0.1


def status(pid: int, field: str) -> int:
    try:
        with open(f"/proc/{pid}/status") as lines:
            return next((int(line.split()[1]) for line in lines if line.startswith(f"{field}:")), 0)
    except OSError:
        return 0


def watch_memory(pid: int, samples: list) -> None:
    """Of the process and its children, such as sql's sandboxes. The program files that they share count once."""
    parents = {}
    while True:
        time.sleep(SAMPLE_SECONDS)
        running = [int(name) for name in os.listdir("/proc") if name.isdigit()]
        parents = {each: parents[each] if each in parents else status(each, "PPid") for each in running}
        family = [pid, *(each for each, parent in parents.items() if parent == pid)]
        kilobytes = sum(status(each, "RssAnon") for each in family) + max(status(each, "RssFile") for each in family)
        samples.append(kilobytes * 1024)


def main(command: list) -> int:
    started = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    samples = []
    threading.Thread(target=watch_memory, args=(child.pid, samples), daemon=True).start()
    _, ending, usage = os.wait4(child.pid, 0)
    figures = {
        "seconds": time.perf_counter() - started,
        "cpuSeconds": usage.ru_utime + usage.ru_stime,
        "peakBytes": max([usage.ru_maxrss * 1024, *samples]),
    }
    print(json.dumps(figures))
    return os.waitstatus_to_exitcode(ending)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
