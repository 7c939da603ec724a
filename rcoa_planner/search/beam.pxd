cimport cython
from libc cimport math

from rcoa_planner.scene cimport plane
from rcoa_planner.search.cost cimport Cost
from rcoa_planner.search.motions cimport Intent, Motions, State
from rcoa_planner.search.openings cimport Openings
from rcoa_planner.search.traffic cimport Traffic

cdef int _LAYER_COUNT, _SPEEDS, _CELLS, MAX_TARGETS, _ACCELERATIONS, _LAYER_WORK
cdef double _GENTLE, _NEVER, _BETTER


@cython.final
cdef class Beam:
    cdef Motions _motions
    cdef Cost _cost
    cdef Traffic _traffic
    cdef Openings _openings
    cdef list _nodes
    cdef State _one, _other
    cdef int[::1] _first_sample, _first_segment
    cdef int[:, ::1] _parent
    cdef double[:, ::1] _acceleration, _target
    cdef double[::1] _choices
    cdef double _slowest, _fastest, _bound
    cdef bint _hasty

    @cython.locals(
        node=State, layer=int, time=double, braking=double, gaining=double, top=double, enough=int,
        cell=int, parent=State, choice=int, target=int, cost=double, best=int, index=int
    )
    cpdef double run(self, State start, bint hasty, double bound, Intent found)
    @cython.locals(gain=double, ease=double, cruise=double, count=int, urge=double)
    cdef int _choose(self, State parent) nogil
    @cython.locals(share=double, speed=int, cell=int, node=State)
    cdef _extend(self, State parent, int origin, int layer, double acceleration, int target)
    @cython.locals(first=int, end=int, sample=int, duration=double)
    cdef bint _roll(self, State parent, int layer, double acceleration, double target) nogil
