cimport cython
from libc cimport math

from rcoa_planner.scene cimport plane
from rcoa_planner.search.motions cimport Intent, Motions, State
from rcoa_planner.search.traffic cimport Traffic

cdef double _IN_LINE, _FAR


@cython.final
cdef class Reader:
    cdef Motions _motions
    cdef Traffic _traffic
    cdef State _one, _other
    cdef object _table, _tables, _numbers
    cdef double _length, _half_width, _margin, _front, _back
    cdef int _nodes, _count, _passed
    cdef double[::1] _times, _share, _s, _e, _speed, _heading_error, _curvature, _aim, _limit
    cdef double[::1] _track, _sign, _edge, _own_speed, _speed_s
    cdef double complex[:, ::1] _at, _extent, _velocity
    cdef int[::1] _sample

    @cython.locals(index=int, early=double, late=double, target=double)
    cpdef profile(self, Intent intent, State start)
    @cython.locals(index=int, box=int)
    cpdef relations(self)
    @cython.locals(before="double complex")
    cdef double complex _position(self, int box, int index) nogil
    @cython.locals(
        entry=int, sign=double, edge=double, passing=bint, passed=bint, ahead=bint, index=int,
        sample=int, at="double complex", extent="double complex", velocity="double complex",
        s=double, e=double, step=double, slack=double, alongside=bint, nose=double, depth=double,
        limit=double
    )
    cdef void _relate(self, int box) nogil
    @cython.locals(entry=int, index=int)
    cdef void _record(self, int box) nogil
