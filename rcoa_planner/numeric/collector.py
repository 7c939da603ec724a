"""Keeps the garbage collector out of a cycle."""

import gc


class Uninterrupted:
    """A garbage collection that falls due in this context waits until after it."""

    def __enter__(self) -> None:
        self._was_on = gc.isenabled()
        gc.disable()

    def __exit__(self, *_: object) -> None:
        if self._was_on:
            gc.enable()
