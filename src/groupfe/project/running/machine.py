"""The machine, as a data editor wants it described."""

import platform
import re
import subprocess
from contextlib import suppress
from pathlib import Path


def processor() -> str:
    with suppress(OSError):
        if name := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return name[1]
    with suppress(OSError, subprocess.CalledProcessError):
        asked = ["sysctl", "-n", "machdep.cpu.brand_string"]
        return subprocess.check_output(asked, text=True, stderr=subprocess.DEVNULL).strip()
    return platform.machine()


def system() -> str:
    if version := platform.mac_ver()[0]:
        return f"macOS {version}"
    kernel = f"{platform.system()} {platform.release().partition('-')[0]}"
    with suppress(OSError):
        return f"{platform.freedesktop_os_release()['PRETTY_NAME']}, {kernel}"
    return kernel


def peak_megabytes() -> int:
    """Of this process. On Linux, getrusage would count the parent's memory too."""
    with suppress(OSError):
        if peak := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return round(int(peak[1]) / 2**10)
    try:
        import resource
    except ImportError:  # on Windows
        return 0
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)
