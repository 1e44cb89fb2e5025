"""Runs the benchmarks: all of them, or the groups named on the command line."""

import importlib
import sys

GROUPS = [
    "finite",
    "symbolic",
    "scaling",
    "patience",
    "compiled",
    "gradient",
    "lines",
    "files",
    "logs",
    "replay",
    "false_alarms",
    "peers",
]

if __name__ == "__main__":
    for group in sys.argv[1:] or GROUPS:
        if group not in GROUPS:
            sys.exit(f"Unknown group {group}: use {', '.join(GROUPS)}.")
        module = importlib.import_module(group)
        print(f"\n{module.__doc__}", flush=True)
        module.main()
