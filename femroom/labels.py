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
    PEAK = "Peaks of the run"
    FLOW = "Heat flows"
    ENERGY = "Energies"
    SHARE = "Shares of the loss"
    EXCHANGE = "Convection and radiation"
    CAVITY = "Cavities"
    OTHER = "Other"
    BALANCE = "Check"


RUN_GROUPS = (Group.TIME, Group.FINAL, Group.PEAK, Group.ENERGY, Group.SHARE)
"""Those that tell of a transient itself. Its shares are those of its energies."""
STEADY_GROUPS = frozenset(Group) - {*RUN_GROUPS, Group.PERIODIC, Group.OTHER, Group.BALANCE}
"""Those that hold at the steady state, which a transient may never come near."""


class Kind(Enum):
    """Each kind of result: its name and its unit, its plain label, and in any order its traits.

    {} stands for the owner. A plain label with two of them takes an owner of the form FIRST.SECOND.

    The traits are its Measure (else OTHER), its usual Phase (else STEADY), and its Group (else that of its
    measure). A name with no {} is of the case as a whole, and takes an owner at its end.
    """

    TEMPERATURE = "temperature.{}", "°C", "temperature of {}", Measure.TEMPERATURE
    INTERFACE = "interface.{}", "°C", "temperature between {} and {}", Measure.TEMPERATURE
    SURFACE_MEAN = "surface_mean.{}", "°C", "mean surface temperature of {}", Measure.TEMPERATURE, Group.SURFACE
    SURFACE_MIN = "surface_min.{}", "°C", "coldest point of {}", Measure.TEMPERATURE, Group.SURFACE
    SURFACE_MAX = "surface_max.{}", "°C", "warmest point of {}", Measure.TEMPERATURE, Group.SURFACE
    TEMPERATURE_MIN = "temperature_min", "°C", "coldest point", Measure.TEMPERATURE
    TEMPERATURE_MAX = "temperature_max", "°C", "hottest point", Measure.TEMPERATURE
    RETURN_TEMPERATURE = "return_temperature.{}", "°C", "return temperature in {}", Measure.TEMPERATURE
    RADIANT = "radiant.{}", "°C", "mean radiant temperature at {}", Measure.TEMPERATURE, Group.COMFORT
    OPERATIVE = "operative.{}", "°C", "operative temperature at {}", Measure.TEMPERATURE, Group.COMFORT
    ASYMMETRY = "asymmetry.{}", "K", "radiant asymmetry at {} along {}", Measure.TEMPERATURE, Group.COMFORT
    PMV = "pmv.{}", "1", "PMV at {}", Group.COMFORT
    PPD = "ppd.{}", "1", "share dissatisfied at {}", Group.COMFORT
    POSITION_MAX = "position_max", "m", "place of the hottest point", Group.TEMPERATURE

    FLOW = "flow.{}", "W", "heat flow through {}", Measure.FLOW
    RADIATION = "radiation.{}", "W", "radiation into {}", Measure.FLOW, Group.EXCHANGE
    SOURCE = "source.{}", "W", "heat released in {}", Measure.FLOW
    POWER = "power.{}", "W", "heating of {}", Measure.FLOW
    PEAK_POWER = "peak_power.{}", "W", "peak heating of {}", Measure.FLOW, Phase.RUN, Group.PEAK
    ENERGY = "energy.{}", "J", "energy of {}", Measure.ENERGY, Phase.RUN
    SOURCE_ENERGY = "energy.source.{}", "J", "energy released in {}", Measure.ENERGY, Phase.RUN
    SHARE = "share.{}", "1", "share of the loss through {}", Group.SHARE
    H_CONVECTION = "h_convection.{}", "W/(m²·K)", "convective coefficient of {}", Group.EXCHANGE
    H_RADIATION = "h_radiation.{}", "W/(m²·K)", "radiative coefficient of {}", Group.EXCHANGE
    RADIATION_SHARE = "radiation_share.{}", "1", "radiation's share at {}", Group.EXCHANGE
    BALANCE = "balance", "1", "heat balance", Group.BALANCE

    TIME_TO = "time_to.{}", "s", "time for {} to reach its target", Measure.TIME, Phase.RUN
    MARGIN = "margin.{}", "K", "miss of the target at {}", Measure.TEMPERATURE, Phase.RUN
    """How narrowly a sensor misses its target. It is not reported."""
    TIME_TO_STEADY = "time_to_steady", "s", "time to the steady state", Measure.TIME, Phase.RUN
    TIME_CONSTANT = "time_constant", "s", "slowest time constant", Measure.TIME
    FASTER_TIME_CONSTANT = "time_constant.{}", "s", "time constant {}", Measure.TIME
    STABLE_STEP = "stable_step", "s", "longest stable time step", Measure.TIME
    SWITCHES = "switches.{}", "1", "switchings of the heater in {}", Phase.RUN, Group.TIME

    U_VALUE = "u_value", "W/(m²·K)", "U-value", Group.TRANSMITTANCE
    RESISTANCE = "resistance", "m²·K/W", "thermal resistance", Group.TRANSMITTANCE
    PERIODIC_TRANSMITTANCE = "periodic.transmittance", "W/(m²·K)", "periodic transmittance", Group.PERIODIC
    PERIODIC_DECREMENT = "periodic.decrement", "1", "decrement factor", Group.PERIODIC
    PERIODIC_LAG = "periodic.lag", "s", "time lag", Measure.TIME, Group.PERIODIC
    PERIODIC_ADMITTANCE = "periodic.admittance.{}", "W/(m²·K)", "admittance of {}", Group.PERIODIC
    PERIODIC_CAPACITY = "periodic.capacity.{}", "J/(m²·K)", "areal heat capacity of {}", Group.PERIODIC

    U_FACTOR = "u_factor.{}", "W/(m²·K)", "U-factor of {}", Group.TRANSMITTANCE
    U_FRAME = "u_frame", "W/(m²·K)", "Uf", Group.TRANSMITTANCE
    CAVITY_CONDUCTIVITY = "cavity.{}.conductivity", "W/(m·K)", "conductivity of cavity {}", Group.CAVITY
    COUPLING = "coupling", "W/(m·K)", "coupling L2D", Group.TRANSMITTANCE
    PSI = "psi", "W/(m·K)", "ψ", Group.TRANSMITTANCE
    RING_COUPLING = "coupling", "W/K", "coupling L3D", Group.TRANSMITTANCE
    CHI = "chi", "W/K", "χ", Group.TRANSMITTANCE
    PAIR_COUPLING = "coupling.{}", "W/(m·K)", "coupling L2D, {} to {}", Group.TRANSMITTANCE
    PAIR_PSI = "psi.{}", "W/(m·K)", "ψ, {} to {}", Group.TRANSMITTANCE
    PAIR_RING_COUPLING = "coupling.{}", "W/K", "coupling L3D, {} to {}", Group.TRANSMITTANCE
    PAIR_CHI = "chi.{}", "W/K", "χ, {} to {}", Group.TRANSMITTANCE
    MOULD_F_RSI = "mould.f_rsi", "1", "fRsi", Group.MOISTURE
    MOULD_HUMIDITY = "mould.humidity", "1", "room humidity that risks mould", Group.MOISTURE
    MOULD_TEMPERATURE = "mould.temperature", "°C", "coldest surface for mould", Measure.TEMPERATURE, Group.MOISTURE
    MOULD_RESISTANCE = "mould.resistance", "m²·K/W", "surface resistance for mould", Group.MOISTURE
    MOULD_X = "mould.x", "m", "x of the coldest surface for mould", Group.MOISTURE
    MOULD_Y = "mould.y", "m", "y of the coldest surface for mould", Group.MOISTURE
    BOUNDARY_MOULD_TEMPERATURE = (
        "mould.temperature.{}",
        "°C",
        "coldest surface of {} for mould",
        Measure.TEMPERATURE,
        Group.MOISTURE,
    )
    BOUNDARY_MOULD_F_RSI = "mould.f_rsi.{}", "1", "fRsi of {}", Group.MOISTURE
    WEIGHT = "weight.{}", "1", "weighting factor at {} for {}", Group.MOISTURE
    F_RSI = "f_rsi", "1", "fRsi at the case's own resistances", Group.MOISTURE
    HUMIDITY = "humidity.{}", "1", "room humidity for {}, at the case's own resistances", Group.MOISTURE
    COLDEST_TEMPERATURE = "coldest.temperature", "°C", "coldest inside surface", Measure.TEMPERATURE, Group.MOISTURE
    COLDEST_POSITION = "coldest.{}", "m", "{} of the coldest inside surface", Group.MOISTURE
    CONDENSATE_PEAK = "condensate.peak", "kg/m²", "most water held", Group.MOISTURE
    CONDENSATE_LEFT = "condensate.left", "kg/m²", "water left at the end", Group.MOISTURE
    CONDENSATE_POSITION = "condensate.position", "m", "place of the most water", Group.MOISTURE
    FLANK_U_VALUE = "flank.{}.u_value", "W/(m²·K)", "U-value of flank {}", Group.TRANSMITTANCE
    FLANK_LENGTH = "flank.{}.length", "m", "length of flank {}", Group.TRANSMITTANCE
    FLANK_AREA = "flank.{}.area", "m²", "area of flank {}", Group.TRANSMITTANCE

    RADIATOR_POWER = "power", "W", "heat output", Measure.FLOW
    H = "h", "W/(m²·K)", "convective coefficient", Group.EXCHANGE
    RAYLEIGH = "rayleigh", "1", "Rayleigh number", Group.EXCHANGE
    NUSSELT = "nusselt", "1", "Nusselt number", Group.EXCHANGE

    __hash__ = object.__hash__  # Enum's own runs in Python, which a large circuit feels

    def __init__(self, pattern: str, unit: str, words: str, *traits: Measure | Phase | Group) -> None:
        self.prefix, self.slot, self.suffix = pattern.partition("{}")
        self.unit = unit
        self.words = words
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
    def words(self) -> str:
        """Its plain label, such as "heat flow through window". It is not capitalised, since ψ and fRsi never are."""
        words = self.kind.words
        if words.count("{}") == 2:
            first, _, second = self.owner.rpartition(".")
            words = words.format(first, second)
        elif self.kind.slot:
            words = words.format(self.owner)
        elif self.owner:
            words = f"{words} of {self.owner}"
        return f"final {words}" if self.phase is Phase.FINAL else words

    @property
    def group(self) -> Group:
        return Group.FINAL if self.phase is Phase.FINAL else self.kind.group

    @property
    def is_of_steady_state(self) -> bool:
        return self.phase is Phase.STEADY and self.group in STEADY_GROUPS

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
