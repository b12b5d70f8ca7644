"""Threads read files in turn: netCDF is not safe otherwise, nor is catching meshio's output."""

import threading

READING = threading.RLock()
