# The conversions between NumPy's arrays and what the C++ code takes and gives.

cdef enum:
    # Work of fewer operations than this keeps the GIL, since regaining it may take longer.
    SHORT_WORK = 100_000


cdef inline const double* address(const double[::1] x) noexcept nogil:
    """Return the address of the first entry, or NULL if there is none."""
    return &x[0] if x.shape[0] else NULL


cdef inline Rows rows_of(const double[:, ::1] x) noexcept nogil:
    """Return the rows of a matrix, which the caller keeps alive."""
    cdef Rows rows = Rows(NULL, x.shape[0], x.shape[1], x.shape[1])
    if rows.count and rows.n:
        rows.data = &x[0, 0]
    return rows


cdef double* entries(array) except? NULL:
    """Return the entries of a new array of doubles of any shape, or NULL if it is empty."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE)
    cdef double* first = <double*>view.buf if view.len else NULL
    PyBuffer_Release(&view)
    return first


cdef object as_array(const double* values, index count):
    """Return a copy of so many values."""
    out = np.empty(count)
    copy(entries(out), values, count)
    return out


cdef object vector_as_array(const vector[double]& values):
    """Return a copy of a vector."""
    return as_array(values.const_data(), values.size())


cdef object matrix_as_array(cpp.Matrix& values):
    """Return a copy of a matrix."""
    out = np.empty((values.rows, values.columns))
    copy(entries(out), values.data(), values.rows * values.columns)
    return out
