"""Naming the processor, for the line under a table of timings."""

import platform
import re
from pathlib import Path


def processor() -> str:
    details = Path("/proc/cpuinfo")
    if details.exists() and (found := re.search(r"model name\s*: (.*)", details.read_text())):
        return found[1]
    return platform.processor() or platform.machine()
