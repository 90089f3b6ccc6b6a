"""A `cached_property` for work that may wait for its turn.

Before Python 3.12, that of `functools` holds one lock for all instances. A search that gave up
its turn under that lock would never get it back from the searches that wait for the lock.
"""

import functools
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.attrname, self.func(instance))
