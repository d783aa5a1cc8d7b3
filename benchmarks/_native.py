"""Builds a baseline that is written in C."""

import ctypes
import subprocess
import tempfile
from pathlib import Path


def built(name: str) -> ctypes.CDLL:
    """The C file of this name in the benchmarks folder, optimised for this processor."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(__file__).with_name(name)
        library = f"{folder}/baseline.so"
        command = ["cc", "-O3", "-march=native", "-shared", "-fPIC", str(source), "-o", library]
        subprocess.run(command, check=True)
        return ctypes.CDLL(library)
