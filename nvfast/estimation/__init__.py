"""From a sales history to demand models, plans and backtests."""

import sys

from . import fit
from .models import pooled
from .models.arikan import general, regression
from .models.pooled import forecast

# The former names of modules that stored pickles refer to.
sys.modules.update(
    {
        f"{__name__}.fitting": fit,
        f"{__name__}.general": general,
        f"{__name__}.regression": regression,
        f"{__name__}.pooled": pooled,
        f"{__name__}.pooled.forecast": forecast,
    }
)
