import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import shapely

from gisrisk.core.grid import Grid
from gisrisk.core.shapes import burn, outline_of


def test_threads_leave_the_users_warnings_audible():
    grid, square = Grid(3, 60, 1, 50, 50), shapely.box(10, 20, 15, 25)

    def there_and_back(_):
        burnt = burn(np.array([square]), grid).values
        return outline_of(np.flatnonzero(burnt == 0), grid).equals(square)

    filters = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(there_and_back, range(600)))
    assert warnings.filters == filters
