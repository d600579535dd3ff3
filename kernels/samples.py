"""The types in which an estimate's samples may come. This file loads no library."""

from typing import Literal, NamedTuple

SampleName = Literal["complex64", "complex128", "cint16"]
COMPLEX64, COMPLEX128, CINT16 = range(3)


class SampleType(NamedTuple):
    number: int  # as the kernels know it
    part: str  # NumPy's name for the real part, and for the imaginary part that follows it
    size: int  # bytes


SAMPLE_TYPES = {
    "complex64": SampleType(COMPLEX64, "<f4", 8),
    "complex128": SampleType(COMPLEX128, "<f8", 16),
    "cint16": SampleType(CINT16, "<i2", 4),
}
