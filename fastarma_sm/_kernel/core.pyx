# cython: language_level=3, cdivision=True, wraparound=False, auto_pickle=False
# cython: show_performance_hints=False
"""The compiled kernel. One translation unit, so that the small loops inline into each other.

Shapes are checked where arrays come in; inner loops use pointers. Throughout, a(B) and b(B) are
the multiplied-out AR and MA polynomials, with their leading 1, and the innovation variance is 1.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON, LDBL_EPSILON
from libc.math cimport (
    INFINITY, M_PI, NAN, asin, atanh, cbrt, fabs, isfinite, isnan, log, sin, sqrt, tanh,
)
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

import numpy as np


cdef extern from "platform.h" nogil:
    # Called a float here only so that Cython tells it from the other two precisions. Beware
    # that a tuple assignment of an expression mixing it with a double rounds to a double.
    ctypedef float widest "fa_widest"
    unsigned fa_flush_subnormals()
    void fa_restore_subnormals(unsigned saved)

cdef extern from "products.h" nogil:
    enum: FA_LAG_GROUP
    double dot "fa_dot"(const double* x, const double* y, Py_ssize_t n)
    int fa_best_instructions()
    void fa_block(int instructions, const double* z, Py_ssize_t count, Py_ssize_t first,
                  Py_ssize_t last, double* out)

cdef extern from "vectors.h" nogil:
    int fa_wide_vectors
    void add_multiple "fa_add_multiple"(double* y, double factor, const double* x, Py_ssize_t n)
    void rotate "fa_rotate"(double* k, double* w, double shrink, double ratio, Py_ssize_t m)

fa_wide_vectors = fa_best_instructions()

ctypedef Py_ssize_t index
ctypedef long double extended

ctypedef fused real:
    double
    extended
    widest

include "algebra.pxi"
include "products.pxi"
include "arma.pxi"
include "whiten.pxi"
include "kalman.pxi"
include "objective.pxi"
include "search.pxi"
include "starts.pxi"
