# What holds for the whole process: the vector instructions, the thresholds, and Ctrl-C.

cdef extern from "Python.h":
    int check_signals "PyErr_CheckSignals"()
    void set_error "PyErr_SetNone"(object)

BEST_INSTRUCTIONS = best_instructions()
cpp.use_instructions(best_instructions())


def use_instructions(int instructions):
    if not 0 <= instructions <= best_instructions():
        raise ValueError("This processor lacks those instructions.")
    cpp.use_instructions(instructions)


def set_policy(cpp.Policy fields):
    cpp.policy = fields


cdef object this_thread = threading.local()


def stop_on(event):
    this_thread.event = event


cdef bint is_told_to_stop() noexcept:
    """Return whether the event that this thread has been given is set."""
    event = this_thread.__dict__.get("event")
    return event is not None and event.is_set()


cdef int interrupted() noexcept nogil:
    """Return -1 after Ctrl-C. Its exception stays set, to be raised when the C++ one arrives."""
    with gil:
        if not is_told_to_stop():
            return check_signals()
        set_error(KeyboardInterrupt)
        return -1
