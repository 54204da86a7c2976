from dataclasses import replace

import numpy as np
import pytest

from gisrisk.core.raster import Raster
from gisrisk.errors import InputError
from gisrisk.site.cover.change import has_forest, replace_classes, without_forest
from gisrisk.site.cover.legend import builtin_classes, uniform_cover
from gisrisk.site.cover.model import Cover
from tests.maps import GRID, box, said

NAMES = builtin_classes()["name"].to_numpy()
STRIPES = Cover(Raster.from_array(np.indices(GRID.shape)[1] % len(NAMES), GRID), builtin_classes())


def changes(cover, row=0):
    after = NAMES[cover.index.values[row].astype(int)]
    return {old: new for old, new in zip(NAMES, after, strict=False) if old != new}


def with_rasters(cover, **values):
    return replace(
        cover,
        overrides={name: Raster.from_array(np.full(GRID.shape, own), GRID) for name, own in values.items()},
    )


def test_forest_means_every_forest_that_is_not_named():
    cleared = dict.fromkeys(["forest", "old_forest", "young_forest"], "grassland")
    assert changes(replace_classes(STRIPES, {"forest": "grassland"})) == cleared
    assert changes(without_forest(STRIPES)) == cleared
    both = replace_classes(STRIPES, {"Forest": "grassland", "old_forest": "scree"})
    assert changes(both) == {**cleared, "old_forest": "scree"}


def test_replacements_do_not_chain():
    swap = {"crops": "vineyard", "vineyard": "crops"}
    assert changes(replace_classes(STRIPES, swap)) == swap


def test_the_star_spares_what_cannot_be_planted_and_what_lies_outside():
    planted = replace_classes(STRIPES, {"*": "forest"}, np.array([None, box(0, 0, 300, 50)]))
    assert set(NAMES) - set(changes(planted, 4)) == {"cliff", "water", "road", "built", "forest"}
    assert not changes(planted, 5)


def test_overrides_survive_only_where_nothing_was_replaced():
    rn = replace_classes(with_rasters(STRIPES, rn=0.5), {"scree": "crops"}).parameter("rn").values
    assert rn[0, :3].tolist() == [0.5, 0.28, 0.5]


def test_forest_given_by_rasters_is_felled_and_a_cliff_stays_a_cliff():
    wooded = with_rasters(STRIPES, stems_per_ha=500.0)
    felled = without_forest(wooded)
    assert not felled.parameter("stems_per_ha").values.any()
    assert "cliff" not in changes(felled)
    assert not has_forest(felled)


def test_has_forest():
    assert has_forest(STRIPES)
    assert not has_forest(uniform_cover(GRID, "scree"))
    assert has_forest(with_rasters(uniform_cover(GRID), stems_per_ha=500.0))


def test_a_wrong_name_and_an_idle_change(warned):
    with pytest.raises(InputError, match="Did you mean 'vineyard'"):
        replace_classes(STRIPES, {"vinyard": "crops"})
    replace_classes(uniform_cover(GRID), {"vineyard": "crops"})
    assert said(warned, "changes nothing")
