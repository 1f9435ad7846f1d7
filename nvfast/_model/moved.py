"""The former names of modules that stored pickles refer to."""

import sys

from .._parts import tree
from . import lazy

sys.modules.update({"nvfast._lazy": lazy, "nvfast._tree": tree})
