# cython: language_level=3, cdivision=True, wraparound=False, auto_pickle=False
# cython: show_performance_hints=False, binding=False, optimize.unpack_method_calls=False
# cython: emit_code_comments=False
"""The Python bindings of the compiled kernel, whose interface core.pyi describes.

The algorithms are in the C++ headers. The bindings check the shapes of the arrays that come in,
allocate those that go out, and release the GIL. Each class holds its C++ object as ``own``, and
keeps alive whatever that object points to.
"""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, NAN, isnan
from libc.string cimport memset
from libcpp.vector cimport vector

from . cimport headers as cpp
from .contract cimport *
from .headers cimport clear, copy, numerics, vector_numerics

import threading
from collections import namedtuple

import numpy as np

include "bindings/arrays.pxi"
include "bindings/process.pxi"
include "bindings/arma.pxi"
include "bindings/statistics.pxi"
include "bindings/filters.pxi"
include "bindings/likelihoods.pxi"
include "bindings/long_memory.pxi"
include "bindings/search.pxi"
include "bindings/orders.pxi"
include "bindings/vector.pxi"
