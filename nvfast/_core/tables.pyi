import numpy as np
from numpy.typing import NDArray

SAMPLE_GROUP: int
SAMPLE_SUMS: int

def sum_samples(table: NDArray[np.float64], levels: NDArray[np.float64]) -> NDArray[np.bool_]: ...
def sort_quantiles(table: NDArray[np.float64]) -> NDArray[np.bool_]: ...
