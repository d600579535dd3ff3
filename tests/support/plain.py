"""A second copy of the kernels, as plain Python, so that a test can call any one of them."""

import importlib
import importlib.util
import os
import sys
from unittest import mock

import jcasd.kernels


def plain(module):
    """`jcasd.kernels.<module>` as NUMBA_DISABLE_JIT=1 gives it."""
    if "plain_kernels" not in sys.modules:
        spec = importlib.util.spec_from_file_location("plain_kernels", jcasd.kernels.__file__)
        sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        with mock.patch.dict(os.environ, NUMBA_DISABLE_JIT="1"):
            importlib.import_module("plain_kernels.native")
    return importlib.import_module(f"plain_kernels.{module}")
