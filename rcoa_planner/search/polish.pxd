cimport cython
from libc cimport math

from rcoa_planner.scene cimport plane
from rcoa_planner.search.cost cimport Cost
from rcoa_planner.search.motions cimport Intent, Motions, State
from rcoa_planner.search.traffic cimport Traffic

cdef int SEGMENTS, _WORK
cdef int _FASTER, _SOONER, _CLOSER, _LATE, _LONGER, _ASIDE, _ASIDE_LONGER, _SPREAD, _FREE
cdef double _ACCELERATION_STEP, _TARGET_STEP, _BETTER, _NEVER


@cython.final
cdef class Polisher:
    cdef Motions _motions
    cdef Cost _cost
    cdef Traffic _traffic
    cdef readonly list states
    cdef State _one, _other
    cdef Intent _base, _trial
    cdef double _half_width
    cdef double[::1] _achieved

    @cython.locals(start=double, end=double)
    cdef void _step(self, Intent intent, State before, State after, int sample) nogil
    @cython.locals(sample=int, before=State, after=State)
    cpdef double cost_of(self, Intent intent)
    @cython.locals(sample=int, box=int)
    cpdef blame(self, Intent intent, bint followers)
    @cython.locals(
        best=double, sample=int, enough=int, index=int, begins=double, start=State, improved=bint,
        move=int, sign=int, cost=double
    )
    cpdef double polish(self, Intent intent, double size)
    @cython.locals(sample=int)
    cdef double _rest(self, Intent intent, State start, int first, double bound) nogil
    @cython.locals(
        after=int, changed=double, change=double, last=int, segment=int, before=double,
        moved=double, target=double
    )
    cdef bint _edit(self, int move, int index, double step) nogil
    @cython.locals(asked=double, gain=double, low=double, high=double, base=double)
    cdef double _nudge(self, int index, double change) nogil
