"""Importing this imports all that a policy needs, in the process that workers are forked from."""

import gc
import importlib

from ..core.helpers.importing import quick_imports

with quick_imports():
    importlib.import_module("..agents.decoding.method", __package__)
gc.freeze()  # so that workers share these objects' memory, and nobody searches them for garbage
