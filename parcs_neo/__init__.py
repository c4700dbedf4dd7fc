"""Change points in trial-binned spike trains and behaviour, for Neo and Elephant.

The names in `__init__.pyi` are the public interface. Every module below this one is private.
"""

import lazy_loader

# Each name is imported on first use, so that detecting changes never waits for Matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
