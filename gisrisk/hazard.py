"""The contract between a hazard and the rest of the program.

A `Hazard` names and presents. It is prepared once for a site as a `Model`, which simulates today's state or
a variant of it to an `Outcome`. Risk, roads, zones, comparisons and the report's frame read only these.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from gisrisk.core.records import inline, optional, unwritten
from gisrisk.core.section import Section
from gisrisk.errors import InputError

if TYPE_CHECKING:  # reading a study file must not wait for numba and matplotlib
    from pyproj import CRS
    from shapely import Geometry

    from gisrisk.core.exhibits import Exhibits
    from gisrisk.core.outcome import DesignEvents, DesignRequest, HazardSummary, Outcome, Totals
    from gisrisk.core.work.runner import Runner
    from gisrisk.drawing.atlas import Atlas
    from gisrisk.drawing.document import Block
    from gisrisk.site.site import InputFolder, Site

Summary = TypeVar("Summary", bound="HazardSummary")


class Intensity(NamedTuple):
    """What a hazard's damage curves and zoning rules are drawn against."""

    key: str  # in tables and rule files, as "energy_kj"
    unit: str
    greatest: float  # that a rule may name
    class_limits: tuple[float, ...] = ()  # between low, medium and high


class Labelled(NamedTuple):
    """A field or a layer of the results, and what a reader calls it."""

    name: str
    label: str


@dataclass(frozen=True)
class Forecast:
    """What `gisrisk check` says of a model."""

    cpu_seconds: float | None = None  # of one simulation; None if that is not known before
    line: str = ""  # what was found, for the terminal
    entries: Mapping[str, object] = field(default_factory=dict)  # the same, for --json
    cpu_seconds_of_a_design_event: float = 0.0  # unless one simulation includes them


class Workload(NamedTuple):
    """A guess at CPU-seconds that costs nothing to make. It weighs the progress of a run."""

    simulation: float = 5.0
    design_event: float = 0.0


class Measure:
    """What a scenario or an option builds against one hazard. Only that hazard's model looks inside."""

    simulations = 0  # whole ones that it adds to a run

    @property
    def cost(self) -> float:
        """What it adds to the option's own cost."""
        return 0.0

    @property
    def ages(self) -> bool:
        return False

    def sized(self, site: "Site", runner: "Runner", protected_years: float) -> "Measure":
        """With its open sizes chosen to pay best. An annual loss counts `protected_years` times."""
        return self

    def worn(self, share: float) -> "Measure | None":
        """With this share of its strength left. 0 is a structure that has failed."""
        return self

    def exhibits(self) -> "Exhibits | None":
        return None

    def summary(self, outcome: "Outcome") -> object | None:
        """A record, whose fields join the option's entry in summary.json."""
        return None


class Model(ABC):
    """A hazard that is prepared for a site: its inputs are read and checked."""

    @abstractmethod
    def simulate(
        self, site: "Site", runner: "Runner", measure: Any = None, *, risk_only: bool = False
    ) -> "Outcome":
        """`site` may have another land cover than today's, and `measure` is one that this model made.

        Every call uses the same random numbers. With `risk_only`, maps and draws may be left out.
        """

    def measure(self, change: Section, site: "Site") -> Measure | None:
        """Read and check what a `[[scenario]]` or an `[[option]]` builds against this hazard."""
        return None

    def design_events(
        self, site: "Site", runner: "Runner", measure: Any, request: "DesignRequest"
    ) -> "DesignEvents | None":
        """For zoning by scenarios. With None, a scenario is what the outcome brings once in its period."""
        return None

    def events_reaching(self, shape: "Geometry", runner: "Runner") -> float | None:
        """Today's events a year that reach lines or polygons. With None, the exceedance map tells."""
        return None

    def scaled(self, factor: float) -> "Model":
        """The same, with every event so many times as frequent."""
        raise InputError("This model's rate cannot be scaled. Remove its [[observation]].")

    def forecast(self) -> Forecast:
        return Forecast()

    def workload(self) -> Workload:
        return Workload()


@dataclass(frozen=True)
class HazardFindings(Generic[Summary]):
    """What is kept of an outcome to be written and reported."""

    hazard: "Hazard" = unwritten()
    exhibits: "Exhibits" = unwritten()  # keyed as in the outcome
    summary: Summary = inline()
    totals: "Totals" = inline()
    buildings_reached: int | None = None
    frequency_factor: float = 1.0  # what the observations made of the rate
    observations: Sequence[Any] = optional(())  # each beside the model's count before that
    has_frequency: bool = unwritten(True)
    built: Any = unwritten(None)  # the summary of the option's measure


class Hazard(ABC):
    """One kind of hazard. `study/hazards.py` lists them."""

    name: ClassVar[str]  # of its table in the study file, its folder of results and its entry in the summary
    prefix: ClassVar[str]  # of its fields
    title: ClassVar[str]  # of its section in the report
    events: ClassVar[str]  # what comes down, in the plural
    intensity: ClassVar[Intensity]
    settings: ClassVar[type[Section]]
    rules_folder: ClassVar[Path]  # its built-in zoning rules, a TOML file for each

    default_rules: ClassVar[str] = "swiss"
    colour: ClassVar[str] = "#009e73"  # in charts
    rate_spread: ClassVar[float] = (
        3.0  # the factor by which a borrowed rate is off, at one standard deviation
    )
    winter_only: ClassVar[bool] = False  # whether it meets the winter's traffic, or the whole year's
    suspects: ClassVar[str] = "where its events start, and how often"  # to check if its risk is not credible
    left_out: ClassVar[str] = ""  # a sentence on what its model lacks, for every map that shows it
    effort_setting: ClassVar[str | None] = None  # the key that raises the number of simulated events
    measure_keys: ClassVar[tuple[str, ...]] = ()  # the keys of an option that act on it
    structures: ClassVar[Labelled | None] = None  # the layer of what is built against it
    intensity_field: ClassVar[Labelled | None] = None  # of the buildings, to show beside their risk
    design_field: ClassVar[Labelled | None] = None  # of the buildings, to rank them by if there is no risk

    @abstractmethod
    def prepare(self, settings: Any, site: "Site", seed: int, runner: "Runner") -> Model:
        """Read and check every input, so that a fault is found before any simulation."""

    def sources_for_review(
        self, settings: Any, site: "Site", runner: "Runner", seed: int
    ) -> "Exhibits | None":
        """Where its events start, as layers to edit and give back. Each is keyed by the setting it is for."""
        return None

    def implied_settings(self, study: Any) -> dict[str, Any]:
        """Defaults of its table that depend on the rest of the study. What the file gives comes first."""
        return {}

    def read_folder(self, spec: str, crs: "CRS | None") -> "InputFolder | None":
        """If `dem` names the input folder of another program for this hazard, what that holds."""
        return None

    def section(self, found: HazardFindings, atlas: "Atlas", *, has_scenarios: bool) -> Sequence["Block"]:
        """Its section of the report. By default, the map of its raster `frequency`."""
        return [atlas.frequency_map(self.name, self.events, found.exhibits.rasters.get("frequency"))]

    def scenario_blocks(self, cases: Mapping[str, HazardFindings]) -> Sequence["Block"]:
        """What it adds to the report's comparison of land covers. Today's case comes first."""
        return []

    def option_blocks(self, cases: Mapping[str, HazardFindings]) -> Sequence["Block"]:
        """What it adds to the report's comparison of options. Today's case comes first."""
        return []

    def field(self, name: str) -> str:
        return f"{self.prefix}_{name}"
