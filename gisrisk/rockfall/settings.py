"""The `[rockfall]` table of a study file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gisrisk.core.section import Location, Section, located

FROM_FOLDER = "rockyfor3d"
MAX_BLOCKS_PER_CELL = 1_000_000
CLASSIC_KEYS = (
    *("restitution_scatter", "tilt_deg", "turn_scale"),
    *("rolling_friction", "obstacle_friction", "take_off_speed_ms"),
)


def _angle_from_text(value: Any) -> Any:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


Volume = Annotated[float, Field(ge=0.001, le=1000)]
Percentile = Annotated[float, Field(ge=1, le=99.9)]
Angle = Annotated[float, Field(ge=20, lt=90)]


class BlockPhysics(Section):
    """How a block moves."""

    law: Literal["field", "classic"] = "field"
    """Law of a block on the ground. If unset, it is "classic" where a constant of that law is given."""
    density_kg_m3: float = Field(default=2600, ge=500, le=6000)
    """Density of the rock."""
    drop_height_m: float = Field(default=1, ge=0, le=200)
    """Height above the ground at which a block is released."""
    start_speed_ms: float = Field(default=0.5, ge=0, le=50)
    """Speed at release, both outward and downward."""
    drag_coefficient: float = Field(default=0.9, ge=0, le=3)
    """Air drag on a block; 0 turns it off."""
    air_density_kg_m3: float = Field(default=1.2, ge=0, le=2)
    """Density of the air."""
    restitution_scatter: float = Field(default=0.1, ge=0, le=0.5)
    """Classic law: share by which Rn and Rt vary from one rebound to the next."""
    tilt_deg: float = Field(default=4, ge=0, le=15)
    """Classic law: greatest tilt of the contact plane against the motion."""
    turn_scale: float = Field(default=1, ge=0, le=1.5)
    """Classic law: factor on the angle by which a rebound turns a block left or right."""
    rolling_friction: float = Field(default=0.3, ge=0.05, le=2)
    """Classic law: friction of a block that rolls on smooth ground."""
    obstacle_friction: float = Field(default=0.5, ge=0, le=5)
    """Classic law: rolling friction added by an obstacle as high as the block's radius."""
    take_off_speed_ms: float = Field(default=5, ge=1, le=50)
    """Classic law: speed above which a rolling block bounces again."""
    stop_speed_ms: float = Field(default=0.2, ge=0.05, le=1)
    """Speed below which a rolling block stops."""
    conifer_strength: float = Field(default=0.93, ge=0, le=10)
    """Fracture energy of a conifer, relative to silver fir."""
    broadleaf_strength: float = Field(default=1.59, ge=0, le=10)
    """Fracture energy of a broadleaved tree, relative to silver fir."""

    @model_validator(mode="before")
    @classmethod
    def _classic_keys_keep_their_law(cls, given: Any) -> Any:
        if isinstance(given, dict) and "law" not in given and not given.keys().isdisjoint(CLASSIC_KEYS):
            return {**given, "law": "classic"}
        return given


class Frequency(Section):
    """A volume-frequency law that is known, in place of an inventory."""

    rate_per_hm2: float = Field(gt=0, le=1e4)
    """Blocks above the threshold that fall in a year from one hm² of cliff."""
    threshold_m3: Volume = 1
    """Smallest volume that the law describes."""
    scale_m3: float = Field(default=0.94, gt=0, le=1000)
    """Scale σ of the generalised Pareto law. The default is that of Crolles, and leaves a warning."""
    shape: float = Field(default=0.355, ge=-0.5, le=3)
    """Shape ξ of the generalised Pareto law. The default is that of Crolles, and leaves a warning."""


class Inventory(Section):
    """Fallen blocks, to which the volume-frequency law is fitted."""

    table: Location
    """Table with a column `volume_m3`."""
    years: float = Field(gt=0, le=1e5)
    """Years over which the blocks fell."""
    surface_hm2: float = Field(gt=0, le=1e6)
    """True surface of the cliff that they fell from."""
    threshold_m3: Volume = 1
    """Volume above which the inventory is complete."""


class BarrierSettings(Section):
    """Rockfall barriers. A line's own fields `height_m` and `capacity_kj` come before the values here."""

    lines: Location
    """Line layer."""
    height_m: float | None = Field(default=None, ge=0, le=1000)
    """Height above the ground."""
    capacity_kj: float | None = Field(default=None, ge=0)
    """Greatest energy that it stops."""


class RockfallMeasures(Section):
    """What an `[[option]]` can build against rockfall."""

    barriers: BarrierSettings | None = None
    """Rockfall barriers."""

    def files(self) -> list[str]:
        return [*super().files(), *([self.barriers.lines] if self.barriers else [])]


class TreeSettings(Section):
    """Mapped single trees. They take the place of the land cover's stems where they were surveyed."""

    points: Location
    """Point layer, or a table of x, y and diameter such as a Rockyfor3D tree file."""
    dbh_field: str = "dbh_cm"
    """Field or column with the stem's diameter at breast height, in cm."""
    area: Location | None = None
    """Polygons in which all trees were mapped; if unset, the trees' convex hull."""


class RockfallSettings(Section):
    """Rockfall runs if this table is present."""

    sources: Annotated[Angle | str, located("safd", FROM_FOLDER), BeforeValidator(_angle_from_text)] = "safd"
    """Where blocks start: "safd" (found from the slope histogram), a slope angle in degrees, or a layer."""
    cliff_height_m: float | None = Field(default=None, gt=0, le=1000)
    """Height of the rock face below sources drawn as lines. A line's own field `height_m` comes first."""
    geology: Location | None = None
    """Layer of geological units, each of which gets its own SAFD fit."""
    geology_field: str | None = None
    """Field that names the geological unit."""
    blocks_per_cell: int | None = Field(default=None, ge=1, le=MAX_BLOCKS_PER_CELL)
    """Trajectories from each source cell; 100 unless `precision` is given."""
    precision: float | None = Field(default=None, ge=0.005, le=0.5)
    """In place of a count: the relative error to reach for the buildings that carry 95 % of the risk."""
    max_trajectories: int = Field(default=200_000_000, ge=1000, le=100_000_000_000)
    """With `precision`, the count at which to give up."""
    volume_m3: Volume | tuple[Volume, Volume] | Literal["rockyfor3d"] = (1, 20)
    """Range of block volumes, or one design block that stands for all of that volume or more."""
    inventory: Inventory | None = None
    """Fallen blocks, to which the volume-frequency law is fitted."""
    frequency: Frequency | None = None
    """A known volume-frequency law. With neither this nor an inventory, that of Crolles is borrowed."""
    events_per_year: float | None = Field(default=None, gt=0, le=1e6)
    """Blocks of the simulated volumes that fall in a year from all sources with no rate of their own."""
    design_volumes_m3: tuple[Volume, Volume, Volume] | None = None
    """A geologist's design blocks for 30, 100 and 300 years; by default from the volume law."""
    small_block_exponent: float = Field(default=0.7, ge=0.1, le=1.5)
    """Below the volume law's threshold, blocks above v are as frequent as v to minus this (unconfirmed)."""
    curves: Location | None = None
    """Table of damage curves, with the columns `curve`, `energy_kj` and `damage`."""
    curve_field: str | None = None
    """Field of the buildings that names each one's curve."""
    barriers: BarrierSettings | None = None
    """Barriers that stand today."""
    deposits: Location | None = None
    """Mapped fallen blocks, to compare with the model: points or outlines, with `volume_m3` or `mass_kg`."""
    surveyed_area: Location | None = None
    """Polygons in which every fallen block was mapped, and none was cleared. A calibration needs them."""
    trees: TreeSettings | None = None
    """Mapped single trees."""
    percentiles: tuple[Percentile, ...] = Field(default=(95,), max_length=12)
    """Percentiles at which to map energy and height. The 95th is always mapped."""
    sample_trajectories: int = Field(default=300, ge=0, le=20_000)
    """Trajectories to write as 3-D lines."""
    physics: BlockPhysics = BlockPhysics()
    """Constants of the block's motion."""

    @model_validator(mode="before")
    @classmethod
    def _default_count(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("precision") is given.get("blocks_per_cell") is None:
            return {**given, "blocks_per_cell": 100}
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.precision and self.blocks_per_cell:
            raise ValueError("give blocks_per_cell or precision, not both")
        if self.design_volumes_m3 and sorted(self.design_volumes_m3) != list(self.design_volumes_m3):
            raise ValueError("design_volumes_m3 are for 30, 100 and 300 years, so they must not fall")
        if self.inventory and self.frequency:
            raise ValueError("give inventory or frequency, not both")
        if isinstance(self.volume_m3, tuple) and self.volume_m3[0] >= self.volume_m3[1]:
            raise ValueError("volume_m3 must rise, as in [1, 20]; for a design block, give one number")
        if self.surveyed_area and not self.deposits:
            raise ValueError("surveyed_area needs deposits, the layer of the blocks that were mapped in it")
        if self.curve_field and not self.curves:
            raise ValueError("curve_field needs a table of curves")
        return self

    @property
    def sources_file(self) -> str | None:
        """The layer or raster of sources, if they are given as one."""
        is_file = isinstance(self.sources, str) and self.sources not in ("safd", FROM_FOLDER)
        return str(self.sources) if is_file else None

    def files(self) -> list[str]:
        named = [self.sources_file, self.geology, self.curves, self.inventory and self.inventory.table]
        named += [self.deposits, self.surveyed_area]
        named += [self.trees.points, self.trees.area] if self.trees else []
        return [name for name in [*named, self.barriers and self.barriers.lines] if isinstance(name, str)]
