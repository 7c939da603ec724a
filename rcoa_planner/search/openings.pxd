cimport cython
from libc cimport math

from rcoa_planner.scene.cursor cimport Cursor
from rcoa_planner.search.motions cimport State
from rcoa_planner.search.traffic cimport Traffic

cdef int MAX_TARGETS, _MAX_BLOCKERS, _MAX_NEIGHBOURS
cdef double _TIGHT, _AMPLE, _DISTINCT, _LOOK, _NONE


@cython.final
cdef class Openings:
    cdef Traffic _traffic
    cdef double _length, _half_width, _margin, _look
    cdef double[::1] targets
    cdef int count
    cdef int[::1] _seen

    @cython.locals(
        start=State, blockers=int, box=int, sample=int, before=State, state=State, sight=double,
        low=double, high=double, index=int, lane=double, keep=double
    )
    cpdef find(self, Cursor road, list free)
    cpdef list found(self)
    @cython.locals(
        at="double complex", extent="double complex", keep=double, edge=double, near=double,
        far=double, _=int, reached=double, index=int, other=int, apart=double, first=double,
        last=double, ample=double
    )
    cdef double _opening(self, Cursor road, int box, int sample, double sign) nogil
    cdef void _add_both(self, double left, double right) nogil
    @cython.locals(index=int)
    cdef void _add(self, double target) nogil
