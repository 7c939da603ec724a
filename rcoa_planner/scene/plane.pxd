cimport cython
from libc cimport math

cdef double clip(double value, double low, double high) nogil
cdef double magnitude(double complex vector) nogil
@cython.locals(length=double)
cdef double complex unit(double complex vector) nogil
cdef double reach(double complex half_size, double complex axis) nogil
