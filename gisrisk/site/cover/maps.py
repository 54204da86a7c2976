"""Puts a study's land cover together: the map, the classes from the terrain, and the forest over them."""

from dataclasses import dataclass

from pyproj import CRS

from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.errors import InputError
from gisrisk.site.cover.change import inheriting
from gisrisk.site.cover.forest import Forest, read_forest, with_forest
from gisrisk.site.cover.load import load_cover
from gisrisk.site.cover.model import Cover
from gisrisk.site.cover.settings import CoverSettings, names_a_file
from gisrisk.site.cover.terrain import by_terrain
from gisrisk.site.settings import Layers
from gisrisk.site.site import InputFolder


@dataclass(frozen=True)
class CoverMaps:
    layers: Layers
    settings: CoverSettings
    dem: Raster
    assumed_crs: CRS | None
    folder: InputFolder | None

    def today(self) -> Cover:
        forest = self._forest(self.layers.forest)
        return with_forest(self._ground(forest), forest)

    def exchanged(
        self,
        today: Cover,
        *,
        landcover: str | None,
        field: str | None,
        legend: str | None,
        forest: str | None,
    ) -> Cover:
        """With another land-cover map, another forest layer, or both."""
        todays_trees = self._forest(self.layers.forest)
        trees = self._forest(forest) or todays_trees
        ground = self._ground(todays_trees or trees) if trees else today
        if landcover:
            own = self.settings
            fields = {key: text for key, text in own.parameters.items() if not names_a_file(text)}
            reading = {"field": field or own.field, "legend": legend or own.legend, "parameters": fields}
            other = load_cover(
                landcover, own.model_copy(update=reading), self.dem.grid, self.assumed_crs, trees
            )
            ground = inheriting(by_terrain(other, self.dem), ground)
        if trees and not forest:
            text = f"Today's forest layer lies over {landcover} too. For another, set `forest` beside it."
            warn("forest-layer-kept", Rank.CHECK, text, layer=self.layers.forest)
        return with_forest(ground, trees)

    def _forest(self, spec: str | None) -> Forest | None:
        return read_forest(spec, self.settings, self.dem.grid, self.assumed_crs)

    def _ground(self, forest: Forest | None) -> Cover:
        """Today's land cover, before the forest layer lies over it."""
        spec, folder = self.layers.landcover, self.folder
        if folder and not spec:
            if forest:
                raise InputError(
                    f"{self.layers.dem}: a {folder.program} folder brings its own forest. Remove the forest "
                    "layer, or give a land cover under [layers] to lay it over."
                )
            return folder.cover
        if folder:
            text = f"{spec} was used in place of the {folder.program} folder's ground and forest."
            warn("landcover-replaces-folder", Rank.NOTE, text, layer=spec)
        return by_terrain(load_cover(spec, self.settings, self.dem.grid, self.assumed_crs, forest), self.dem)
