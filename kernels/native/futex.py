"""Linux's numbers for the futex, which the C library does not wrap."""

import platform

# Arm, RISC-V and every later port share one table of system calls.
FUTEX_CALL = {"x86_64": 202, "ppc64le": 221}.get(platform.machine(), 98)
FUTEX_WAIT, FUTEX_WAKE = 0, 1
WAKE_ALL = 2**31 - 1
