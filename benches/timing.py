"""Builds the program, and measures one process at a time. Each peer has its own, so no memory is counted twice."""
import json
import os
import statistics
import subprocess
import sys
import time
from collections import namedtuple
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = ROOT / "target" / "release" / "shotcrete"
Run = namedtuple("Run", "seconds cpu_seconds megabytes output")


def build():
    """Returns the path of the benchmarks' own program."""
    command = ["cargo", "build", "--release", "--bins", "--bench", "parts", "--message-format=json-render-diagnostics"]
    built = map(json.loads, subprocess.check_output(command, cwd=ROOT).splitlines())
    return next(item["executable"] for item in built if item.get("target", {}).get("name") == "parts")


def measure(command):
    start = time.perf_counter()
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"this failed: {' '.join(child.args)}")
    return Run(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, output)


def side_by_side(*commands, runs=5):
    """Each command's run of median time, with its greatest memory. Taking turns spreads any drift over all of them."""
    columns = zip(*([measure(command) for command in commands] for _ in range(runs)))
    return [statistics.median_low(column)._replace(megabytes=max(run.megabytes for run in column)) for column in columns]


def peer(function, *arguments):
    """The command that calls a function of a benchmark in a process of its own, and prints what it returns."""
    code = f"import sys; sys.path.insert(0, {str(ROOT / 'benches')!r}); import {function.__module__} as module; "
    return [sys.executable, "-c", code + f"print(module.{function.__name__}(*sys.argv[1:]))", *arguments]


def last_number(run):
    return float(run.output.split()[-1])
