"""The `[avalanche]` table of a study file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gisrisk.avalanche.valley.settings import SlabSettings, SnowSettings
from gisrisk.core.section import Location, Section, located

FIELD_PERIODS = (30, 100, 300)  # the return periods that always have fields and maps
THICKNESSES_M = (0.1, 10.0)  # of a design avalanche's slab
LayerOrAuto = Annotated[str, located("auto")]
Spread = Annotated[float, Field(gt=0, le=10)]
Distance = Annotated[float, Field(ge=0, le=50_000)]

_THALWEG_KEYS = (
    "outlines",
    "events",
    "calibration",
    "preset",
    "parameters",
    "priors",
    "path",
    "slab_length_m",
)
_2D_KEYS = ("entrainment_m", "snow_bridges", "snow", "slabs")
_FOREST_CASES = ("I", "II", "III")
_2D_SEARCH = {"slope_deg": (30.0, 55.0), "ruggedness": 0.035, "area_m2": 1000.0}
_FINE_CELL_M, _FINEST_2D_CELL_M = 5.0, 2.0


class DesignAvalanche(Section):
    """One avalanche with given friction and depth, which has no frequency and so gives no risk."""

    mu: float = Field(default=0.2, gt=0, le=1.5)
    """Coulomb friction coefficient of open ground."""
    xi: float = Field(default=2000.0, ge=50, le=100_000)
    """Turbulent friction coefficient of open ground, in m/s²."""
    depth_m: float = Field(default=1.5, ge=THICKNESSES_M[0], le=THICKNESSES_M[1])
    """Thickness of the released slab, at right angles to the slope, in m."""
    depth_field: str = "thickness"
    """In 2-D, the field with a release area's own thickness; "" ignores it, and a raster's values too."""
    return_period: float | None = Field(default=None, ge=1, le=100_000)
    """In 2-D, the years for which the Swiss table gives the friction, in place of `mu` and `xi`."""

    @model_validator(mode="after")
    def _one_friction(self) -> Self:
        """A saved study names every key, so only a value other than the default counts."""
        fields = type(self).model_fields
        if self.return_period and (self.mu, self.xi) != (fields["mu"].default, fields["xi"].default):
            raise ValueError("give either return_period, for the friction of the Swiss table, or mu and xi")
        return self


class ModelParameters(Section):
    """Values that replace those of the preset; x is the crown's place in the release zones, 0 to 1."""

    events_per_year: float | None = Field(default=None, gt=0, le=50)
    """Avalanches a year (λ) from each release area or, under `[avalanche.path.NAME]`, on that whole path."""
    depth_m: float | None = Field(default=None, ge=0.1, le=10)
    """Mean release depth at x = 0 (b1), in m."""
    depth_trend_m: float | None = Field(default=None, ge=-5, le=5)
    """Change of the mean release depth from x = 0 to 1 (b2), in m."""
    depth_sd_m: float | None = Field(default=None, gt=0, le=5)
    """Standard deviation of the release depth (σh), in m."""
    mu: float | None = Field(default=None, gt=0, le=1.5)
    """Mean Coulomb friction at x = 0 and no depth (c)."""
    mu_trend: float | None = Field(default=None, ge=-1, le=1)
    """Change of the mean friction from x = 0 to 1 (d)."""
    mu_per_m: float | None = Field(default=None, ge=-1, le=1)
    """Change of the mean friction with the release depth (e), per m."""
    mu_sd: float | None = Field(default=None, gt=0, le=1)
    """Standard deviation of the friction (σ)."""
    xi: float | None = Field(default=None, ge=50, le=100_000)
    """Turbulent friction coefficient (ξ), in m/s²."""


class PriorSettings(Section):
    """Priors of the calibration: [mean, SD] of a normal law, or the scale of a half-normal one."""

    depth_m: tuple[Annotated[float, Field(gt=0, le=10)], Spread] = (1.3, 0.5)
    """Prior of the mean release depth (b1), in m."""
    depth_trend_m: tuple[Annotated[float, Field(ge=-5, le=5)], Spread] = (0.0, 0.5)
    """Prior of the depth's change with the release position (b2), in m."""
    depth_sd_m: Spread = 0.5
    """Scale of the prior of the depth's standard deviation (σh), in m."""
    mu: tuple[Annotated[float, Field(gt=0, le=1.5)], Spread] = (0.4, 0.15)
    """Prior of the mean Coulomb friction (c)."""
    mu_trend: tuple[Annotated[float, Field(ge=-1, le=1)], Spread] = (0.0, 0.1)
    """Prior of the friction's change with the release position (d)."""
    mu_per_m: tuple[Annotated[float, Field(ge=-1, le=1)], Spread] = (0.0, 0.05)
    """Prior of the friction's change with the release depth (e), per m."""
    mu_sd: Spread = 0.1
    """Scale of the prior of the friction's standard deviation (σ)."""
    xi: tuple[Annotated[float, Field(ge=100, le=20_000)], Annotated[float, Field(gt=0, le=1)]] = (2000.0, 0.4)
    """Median of ξ in m/s², and the standard deviation of its logarithm."""
    runout_error_m: float = Field(default=15.0, ge=1, le=200)
    """Standard deviation of the error in a recorded runout, in m."""


class WallSettings(Section):
    """The reinforced-concrete wall, twice as wide as high, from which the fragility curves are derived."""

    height_m: float = Field(default=4.0, ge=1, le=12)
    """Height of the wall, in m (unconfirmed)."""
    thickness_m: float = Field(default=0.2, ge=0.1, le=2)
    """Thickness of the wall, in m (unconfirmed)."""
    effective_depth_share: float = Field(default=0.8, ge=0.5, lt=1)
    """Depth of the reinforcement, as a share of the thickness (unconfirmed)."""
    steel_share: float = Field(default=0.004, ge=0.001, le=0.02)
    """Area of steel, as a share of the wall's section (unconfirmed)."""
    concrete_mpa: float = Field(default=30.0, ge=15, le=100)
    """Compressive strength of the concrete, in MPa (unconfirmed)."""
    tension_mpa: float = Field(default=2.0, ge=0.5, le=10)
    """Tensile strength of the concrete, in MPa (unconfirmed)."""
    steel_mpa: float = Field(default=500.0, ge=200, le=800)
    """Yield strength of the steel, in MPa (unconfirmed)."""
    scatter: float = Field(default=0.05, ge=0.005, le=0.2)
    """Coefficient of variation of each of these values (unconfirmed)."""
    masonry_damage_per_kpa: float = Field(default=0.0297, gt=0, le=1)
    """Degree of loss of a masonry building for each kPa (Barbolini et al. 2004, unconfirmed)."""


class SearchSettings(Section):
    """How "auto" finds release areas."""

    slope_deg: tuple[Annotated[float, Field(ge=20, le=50)], Annotated[float, Field(ge=35, le=80)]] = (30, 60)
    """Least and greatest slope of a release area, in degrees; [30, 55] in 2-D."""
    ruggedness: float = Field(default=0.03, gt=0, le=1)
    """Greatest vector ruggedness of a release area, from 0 (a plane) to 1; 0.035 in 2-D."""
    area_m2: float = Field(default=500.0, ge=100, le=1e6)
    """Least plan area of a release area, in m²; 1,000 in 2-D."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.slope_deg[0] >= self.slope_deg[1]:
            raise ValueError("give slope_deg as [least, greatest]")
        return self


class DamSettings(Section):
    """An avalanche dam."""

    lines: Location
    """Line layer, drawn across the path."""
    height_m: Annotated[float, Field(ge=0, le=60)] | Literal["best"] = "best"
    """Height above the snow cover, or "best" for the height that pays most."""
    cost_per_m: float = Field(default=0, ge=0)
    """Cost of each metre of height, which is added to the option's cost."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.height_m == "best" and not self.cost_per_m:
            raise ValueError("the best height needs cost_per_m; or give height_m")
        return self


class AvalancheMeasures(Section):
    """What an `[[option]]` can build against avalanches."""

    dam: DamSettings | None = None
    """An avalanche dam."""
    wall_type: str | None = None
    """Avalanche wall type, "I" to "X", to whose strength weaker buildings are raised."""
    snow_bridges: Location | None = None
    """Polygons in which new snow bridges hold the snow, in a 2-D study."""

    def files(self) -> list[str]:
        named = (self.dam.lines if self.dam else None, self.snow_bridges)
        return [*super().files(), *(name for name in named if name)]


class RecordSettings(Section):
    """What is known of a path's past avalanches."""

    events: Location | None = None
    """Table of past avalanches to calibrate on; its column `path` names the path of each."""
    years: float | None = Field(default=None, gt=0, le=2000)
    """Years in which the path was observed; by default, the span of the events' dates."""
    calibration: Location | None = None
    """File written by `gisrisk calibrate`, in place of `events`."""
    parameters: ModelParameters = ModelParameters()
    """Values that replace those of the preset, on paths with no record."""
    reference_forest_fraction: float | None = Field(default=None, ge=0, le=1)
    """Forest fraction that the friction holds, in cases I to III; by default the record's or preset's."""

    @model_validator(mode="after")
    def _one_record(self) -> Self:
        if self.events and self.calibration:
            raise ValueError("give either events or calibration, not both")
        return self


class PathSettings(RecordSettings):
    """Settings of one path, which replace those of the study."""

    release_m: list[tuple[Distance, Distance]] | None = Field(default=None, min_length=1)
    """Release zones as [start, end] distances along the path, in m, in place of release polygons."""
    width_m: float | None = Field(default=None, ge=5, le=5000)
    """Width of the corridor, in m; by default that of the release."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if any(start >= end for start, end in self.release_m or []):
            raise ValueError("give each zone of release_m as [start, end], from the upper end of the path")
        return self


class AvalancheSettings(RecordSettings):
    """Dense snow avalanches, in two dimensions or along thalwegs."""

    model: Literal["2d", "thalweg"] = "2d"
    """How they flow; "thalweg" by default if paths are drawn, or a key of that model is given."""
    paths: LayerOrAuto = "auto"
    """Layer of lines that follow each path from its release to beyond its runout, or "auto"."""
    release: LayerOrAuto = "auto"
    """Layer of release polygons, or "auto"; for a design avalanche in 2-D, also a raster."""
    outlines: Location | None = None
    """Layer of polygons that bound each path; without one, a path is a band as wide as its release."""
    simulations: int | None = Field(default=None, ge=100, le=1_000_000)
    """In 2-D, slabs in all (1,000 a km²); else on each path (10,000, or 2,000 on an "auto" track)."""
    sampling: Literal["importance", "plain"] = "importance"
    """Whether draws are stratified and weighted toward large avalanches, or independent."""
    design: DesignAvalanche | None = None
    """One deterministic avalanche from each release area, in place of the statistical model."""
    preset: Literal["default", "cote-belle"] = "default"
    """Parameters of paths with no record."""
    priors: PriorSettings = PriorSettings()
    """Priors of the calibration."""
    predict: Literal["mean", "posterior"] = "mean"
    """Whether calibrated paths are simulated from the posterior mean or from the whole posterior."""
    return_periods: list[Annotated[int, Field(ge=1, le=100_000)]] = Field(
        default=[30, 100, 300], max_length=20
    )
    """Return periods of the pressure maps and tables, in years; 30, 100 and 300 are always among them."""
    cell_size_m: float = Field(default=10.0, ge=1, le=25)
    """Size of the solver's cells, in m; 5 by default on thalwegs and for a design avalanche."""
    entrainment_m: float = Field(default=0.3, ge=0, le=3)
    """Depth of the snow that a 2-D flow can erode along its track, in m; 0 turns that off."""
    snow_bridges: Location | None = None
    """Polygons in which snow bridges hold the snow today, in a 2-D study."""
    snow: SnowSettings = SnowSettings()
    """The snowfall of a 2-D study."""
    slabs: SlabSettings = SlabSettings()
    """The rate and the sizes of a 2-D study's slabs."""
    density_kg_m3: float = Field(default=300.0, ge=50, le=700)
    """Density of the flowing snow, in kg/m³."""
    drag_coefficient: float = Field(default=2.0, ge=0.5, le=10)
    """Cx in the impact pressure Cx·ρ·v²/2."""
    slab_length_m: tuple[Annotated[float, Field(ge=10, le=1000)], Annotated[float, Field(ge=0, le=500)]] = (
        31.25,
        87.5,
    )
    """Length of a slab whose position is drawn: a constant in m, and m for each m of depth (unconfirmed)."""
    forest: Literal["cells", "I", "II", "III", "none"] = "cells"
    """How forest brakes the flow: by cell, or by the forest fraction on μ (I), ξ (II) or both (III)."""
    forest_mu_gain: float = Field(default=0.6, ge=0, le=2)
    """Rise of the mean of μ for a forest fraction that rises by 1 (g, cases I and III)."""
    forest_xi_factor: float = Field(default=0.5, gt=0, le=1)
    """Factor on ξ for a forest fraction that rises by 1 (b, cases II and III)."""
    forest_bands: bool = False
    """Whether cases I to III are also run with g = 0.4, b = 0.8 and with g = 0.8, b = 0.2."""
    wall_type: str = "I"
    """Curve of buildings that name none: a wall type from I to X, "masonry", or a curve in `curves`."""
    wall_field: str | None = None
    """Field of the buildings layer that names each building's curve."""
    curves: Location | None = None
    """Table of your own damage curves, with the columns curve, pressure_kpa and damage."""
    limit_state: Literal["ELS", "ULS", "ALS", "collapse"] = "collapse"
    """Limit state of the field av_fail; the risk always uses collapse."""
    wall: WallSettings = WallSettings()
    """The wall from which the fragility curves are derived."""
    search: SearchSettings = SearchSettings()
    """How "auto" finds release areas."""
    path: dict[str, PathSettings] = Field(default_factory=dict)
    """Settings of single paths, by name."""

    @model_validator(mode="after")
    def _defaults_of_the_model(self) -> Self:
        """They are filled in without counting as given, so that a notice can tell a default from a choice."""
        given, values = self.model_fields_set, vars(self)
        is_for_thalwegs = self.paths != "auto" or self.forest in _FOREST_CASES or given & set(_THALWEG_KEYS)
        if "model" not in given and is_for_thalwegs:
            values["model"] = "thalweg"
        if "cell_size_m" not in given and (self.model == "thalweg" or self.design):
            values["cell_size_m"] = _FINE_CELL_M
        if self.model == "2d":
            search = _2D_SEARCH | self.search.model_dump(exclude_unset=True)
            values["search"] = SearchSettings.model_validate(search)
        return self

    @model_validator(mode="after")
    def _keys_serve_the_model(self) -> Self:
        """A saved study names every key, so only a value other than the default counts."""
        keys, other = (_THALWEG_KEYS, "thalweg") if self.model == "2d" else (_2D_KEYS, "2d")
        fields = type(self).model_fields
        idle = [
            key for key in keys if getattr(self, key) != fields[key].get_default(call_default_factory=True)
        ]
        if self.model == "2d" and self.forest in _FOREST_CASES:
            idle.append(f'forest = "{self.forest}"')
        if self.model == "thalweg" and self.design and self.design.return_period:
            idle.append("design.return_period")
        if idle:
            raise ValueError(
                f'{idle[0]} does nothing in the model "{self.model}". Remove it, or set model = "{other}"'
            )
        if self.model == "2d" and self.cell_size_m < _FINEST_2D_CELL_M:
            raise ValueError(
                f"in two dimensions, give a cell_size_m of {_FINEST_2D_CELL_M:g} or more; 5 to 10 is usual"
            )
        return self

    @model_validator(mode="after")
    def _design_has_no_record(self) -> Self:
        records: list[RecordSettings] = [self, *self.path.values()]
        if self.design and any(record.events or record.calibration for record in records):
            raise ValueError("a design avalanche uses no record: remove design, or events and calibration")
        return self

    def files(self) -> list[str]:
        """Every input file that the table names."""
        named = [self.paths, self.release, self.outlines, self.curves, self.snow_bridges, self.snow.station]
        for record in (self, *self.path.values()):
            named += [record.events, record.calibration]
        return [name for name in dict.fromkeys(named) if name and name != "auto"]
