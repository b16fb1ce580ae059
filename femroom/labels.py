"""What each result is: its kind, its owner and its phase. Its name, its unit and its group follow from those."""

from enum import Enum, auto
from typing import NamedTuple


class Measure(Enum):
    """The physical quantity of a result, which says what its tolerance is relative to."""

    TEMPERATURE = auto()
    FLOW = auto()
    ENERGY = auto()
    TIME = auto()
    OTHER = auto()


class Phase(Enum):
    __hash__ = object.__hash__

    STEADY = auto()
    """At the steady state, or a property that no time belongs to."""
    RUN = auto()
    """Of a transient as a whole: a total, a peak, or the time of an event."""
    FINAL = auto()
    """At the end of a transient."""
    SERIES = auto()
    """Through a transient."""


class Group(Enum):
    """The headings of the table of results, in its order."""

    TRANSMITTANCE = "Transmittance"
    PERIODIC = "Periodic response"
    MOISTURE = "Moisture"
    COMFORT = "Comfort"
    TIME = "Times"
    TEMPERATURE = "Temperatures"
    SURFACE = "Surface temperatures"
    FINAL = "At the end of the run"
    FLOW = "Heat flows"
    ENERGY = "Energies"
    SHARE = "Shares of the loss"
    EXCHANGE = "Convection and radiation"
    CAVITY = "Cavities"
    OTHER = "Other"
    BALANCE = "Check"


class Kind(Enum):
    """Each kind of result: its name, with {} for the owner; its unit; and, in any order, its traits.

    They are its Measure (else OTHER), its usual Phase (else STEADY), and its Group (else that of its measure). A name
    with no {} is of the case as a whole, and takes an owner at its end.
    """

    TEMPERATURE = "temperature.{}", "°C", Measure.TEMPERATURE
    INTERFACE = "interface.{}", "°C", Measure.TEMPERATURE
    SURFACE_MEAN = "surface_mean.{}", "°C", Measure.TEMPERATURE, Group.SURFACE
    SURFACE_MIN = "surface_min.{}", "°C", Measure.TEMPERATURE, Group.SURFACE
    SURFACE_MAX = "surface_max.{}", "°C", Measure.TEMPERATURE, Group.SURFACE
    TEMPERATURE_MIN = "temperature_min", "°C", Measure.TEMPERATURE
    TEMPERATURE_MAX = "temperature_max", "°C", Measure.TEMPERATURE
    RETURN_TEMPERATURE = "return_temperature.{}", "°C", Measure.TEMPERATURE
    RADIANT = "radiant.{}", "°C", Measure.TEMPERATURE, Group.COMFORT
    OPERATIVE = "operative.{}", "°C", Measure.TEMPERATURE, Group.COMFORT
    ASYMMETRY = "asymmetry.{}", "K", Measure.TEMPERATURE, Group.COMFORT
    PMV = "pmv.{}", "1", Group.COMFORT
    PPD = "ppd.{}", "1", Group.COMFORT
    POSITION_MAX = "position_max", "m", Group.TEMPERATURE

    FLOW = "flow.{}", "W", Measure.FLOW
    RADIATION = "radiation.{}", "W", Measure.FLOW, Group.EXCHANGE
    SOURCE = "source.{}", "W", Measure.FLOW
    POWER = "power.{}", "W", Measure.FLOW
    PEAK_POWER = "peak_power.{}", "W", Measure.FLOW, Phase.RUN
    ENERGY = "energy.{}", "J", Measure.ENERGY, Phase.RUN
    SOURCE_ENERGY = "energy.source.{}", "J", Measure.ENERGY, Phase.RUN
    SHARE = "share.{}", "1", Group.SHARE
    H_CONVECTION = "h_convection.{}", "W/(m²·K)", Group.EXCHANGE
    H_RADIATION = "h_radiation.{}", "W/(m²·K)", Group.EXCHANGE
    RADIATION_SHARE = "radiation_share.{}", "1", Group.EXCHANGE
    BALANCE = "balance", "1", Group.BALANCE

    TIME_TO = "time_to.{}", "s", Measure.TIME, Phase.RUN
    MARGIN = "margin.{}", "K", Measure.TEMPERATURE, Phase.RUN
    """How narrowly a sensor misses its target. It is not reported."""
    TIME_TO_STEADY = "time_to_steady", "s", Measure.TIME, Phase.RUN
    TIME_CONSTANT = "time_constant", "s", Measure.TIME
    FASTER_TIME_CONSTANT = "time_constant.{}", "s", Measure.TIME
    STABLE_STEP = "stable_step", "s", Measure.TIME
    SWITCHES = "switches.{}", "1", Phase.RUN, Group.TIME

    U_VALUE = "u_value", "W/(m²·K)", Group.TRANSMITTANCE
    RESISTANCE = "resistance", "m²·K/W", Group.TRANSMITTANCE
    PERIODIC_TRANSMITTANCE = "periodic.transmittance", "W/(m²·K)", Group.PERIODIC
    PERIODIC_DECREMENT = "periodic.decrement", "1", Group.PERIODIC
    PERIODIC_LAG = "periodic.lag", "s", Measure.TIME, Group.PERIODIC
    PERIODIC_ADMITTANCE = "periodic.admittance.{}", "W/(m²·K)", Group.PERIODIC
    PERIODIC_CAPACITY = "periodic.capacity.{}", "J/(m²·K)", Group.PERIODIC

    U_FACTOR = "u_factor.{}", "W/(m²·K)", Group.TRANSMITTANCE
    U_FRAME = "u_frame", "W/(m²·K)", Group.TRANSMITTANCE
    CAVITY_CONDUCTIVITY = "cavity.{}.conductivity", "W/(m·K)", Group.CAVITY
    COUPLING = "coupling", "W/(m·K)", Group.TRANSMITTANCE
    PSI = "psi", "W/(m·K)", Group.TRANSMITTANCE
    RING_COUPLING = "coupling", "W/K", Group.TRANSMITTANCE
    CHI = "chi", "W/K", Group.TRANSMITTANCE
    PAIR_COUPLING = "coupling.{}", "W/(m·K)", Group.TRANSMITTANCE
    PAIR_PSI = "psi.{}", "W/(m·K)", Group.TRANSMITTANCE
    PAIR_RING_COUPLING = "coupling.{}", "W/K", Group.TRANSMITTANCE
    PAIR_CHI = "chi.{}", "W/K", Group.TRANSMITTANCE
    MOULD_F_RSI = "mould.f_rsi", "1", Group.MOISTURE
    MOULD_HUMIDITY = "mould.humidity", "1", Group.MOISTURE
    MOULD_TEMPERATURE = "mould.temperature", "°C", Measure.TEMPERATURE, Group.MOISTURE
    MOULD_RESISTANCE = "mould.resistance", "m²·K/W", Group.MOISTURE
    MOULD_X = "mould.x", "m", Group.MOISTURE
    MOULD_Y = "mould.y", "m", Group.MOISTURE
    BOUNDARY_MOULD_TEMPERATURE = "mould.temperature.{}", "°C", Measure.TEMPERATURE, Group.MOISTURE
    BOUNDARY_MOULD_F_RSI = "mould.f_rsi.{}", "1", Group.MOISTURE
    WEIGHT = "weight.{}", "1", Group.MOISTURE
    F_RSI = "f_rsi", "1", Group.MOISTURE
    HUMIDITY = "humidity.{}", "1", Group.MOISTURE
    COLDEST_TEMPERATURE = "coldest.temperature", "°C", Measure.TEMPERATURE, Group.MOISTURE
    COLDEST_POSITION = "coldest.{}", "m", Group.MOISTURE
    CONDENSATE_PEAK = "condensate.peak", "kg/m²", Group.MOISTURE
    CONDENSATE_LEFT = "condensate.left", "kg/m²", Group.MOISTURE
    CONDENSATE_POSITION = "condensate.position", "m", Group.MOISTURE
    FLANK_U_VALUE = "flank.{}.u_value", "W/(m²·K)", Group.TRANSMITTANCE
    FLANK_LENGTH = "flank.{}.length", "m", Group.TRANSMITTANCE
    FLANK_AREA = "flank.{}.area", "m²", Group.TRANSMITTANCE

    RADIATOR_POWER = "power", "W", Measure.FLOW
    H = "h", "W/(m²·K)", Group.EXCHANGE
    RAYLEIGH = "rayleigh", "1", Group.EXCHANGE
    NUSSELT = "nusselt", "1", Group.EXCHANGE

    __hash__ = object.__hash__  # Enum's own runs in Python, which a large circuit feels

    def __init__(self, pattern: str, unit: str, *traits: Measure | Phase | Group) -> None:
        self.prefix, self.slot, self.suffix = pattern.partition("{}")
        self.unit = unit
        self.measure = next((each for each in traits if isinstance(each, Measure)), Measure.OTHER)
        self.phase = next((each for each in traits if isinstance(each, Phase)), Phase.STEADY)
        self.group = next((each for each in traits if isinstance(each, Group)), Group[self.measure.name])

    def of(self, owner: str = "") -> "Label":
        """The label of this kind of result for a sensor, a boundary or the like, in its usual phase."""
        return Label(self, owner, self.phase)


class Label(NamedTuple):
    kind: Kind
    owner: str
    """The name of the sensor, boundary, zone or region that it is of, or "" for the case as a whole."""
    phase: Phase

    @property
    def name(self) -> str:
        """As in `result[name]`, and for a series as in `result.series[name]`."""
        kind = self.kind
        dot = "." if self.owner and not kind.slot else ""
        name = kind.prefix + dot + self.owner + kind.suffix
        return f"final.{name}" if self.phase is Phase.FINAL else name

    @property
    def group(self) -> Group:
        return Group.FINAL if self.phase is Phase.FINAL else self.kind.group

    def at(self, phase: Phase) -> "Label":
        return Label(self.kind, self.owner, phase)


def label_of(name: str, unit: str | None = None) -> Label | None:
    """The label of a saved result, which has only its name and unit. None if no kind fits."""
    bare = name.removeprefix("final.")
    for kind in (kind for kind in _MOST_SPECIFIC_FIRST if bare.startswith(kind.prefix)):
        owner = bare[len(kind.prefix) : len(bare) - len(kind.suffix)]
        if kind.of(owner).name == bare and bool(owner) == bool(kind.slot) and unit in (None, kind.unit):
            return Label(kind, owner, kind.phase if bare == name else Phase.FINAL)
    return None


_MOST_SPECIFIC_FIRST = sorted(Kind, key=lambda kind: -len(kind.prefix + kind.suffix))
