# cython: language_level=3, cdivision=True, wraparound=False, auto_pickle=False
# cython: show_performance_hints=False, binding=False, optimize.unpack_method_calls=False
# cython: emit_code_comments=False, always_allow_keywords=False
"""The compiled kernel: the choice of a plan and the search, over the numerics in the headers.

Shapes are checked where arrays come in; inner loops use pointers. Throughout, a(B) and b(B) are
the multiplied-out AR and MA polynomials, with their leading 1, and the innovation variance is 1.
"""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.float cimport DBL_EPSILON
from libc.math cimport (
    INFINITY, M_PI, NAN, asin, atanh, cbrt, copysign, cos, exp, expm1, fabs, isfinite, isnan, log,
    pow, sin, sqrt, tanh, tgamma,
)
from libc.string cimport memcmp, memcpy, memmove, memset
from libcpp.vector cimport vector

import threading
from collections import namedtuple

import numpy as np

include "contract.pxi"
include "algebra.pxi"
include "products.pxi"
include "arma.pxi"
include "filters.pxi"
include "uncertainty.pxi"
include "one_pass.pxi"
include "likelihood.pxi"
include "objective.pxi"
include "search.pxi"
include "arma_criterion.pxi"
include "starts.pxi"
include "descents.pxi"
include "multistart.pxi"
include "short.pxi"
include "surrogates.pxi"
include "fitters.pxi"
include "candidates.pxi"
include "fractional.pxi"
include "long_memory.pxi"
include "pretests.pxi"
include "medians.pxi"
include "vector.pxi"
