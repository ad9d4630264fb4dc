"""What cyclers and loggers call things. To read a new format, add its words here.

Labels are compared squashed: in lower case, with letters and digits only. A label is a name, then
optionally a unit, so `Test_Time(s)`, `test_time_second` and `Test Time / s` are all `testtime` and seconds.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass


def squash(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).lower().replace("μ", "u")
    return re.sub(r"[\W_]", "", plain)


def _units(*spellings: tuple[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in spellings for word in words.split()}


SECONDS = _units(
    ("s sec secs second seconds", 1),
    ("ms msec millis millisecond milliseconds", 1e-3),
    ("us usec micros microsecond microseconds", 1e-6),
    ("ns nanosecond nanoseconds", 1e-9),
    ("min mins minute minutes m", 60),
    ("h hr hrs hour hours", 3600),
    ("d day days", 86400),
)
VOLTS = _units(
    ("v volt volts vdc vvsref", 1), ("mv millivolt millivolts", 1e-3), ("uv microvolt microvolts", 1e-6)
)
AMPS = _units(
    ("a amp amps ampere amperes", 1),
    ("ma mamp mamps milliamp milliamps milliampere milliamperes", 1e-3),
    ("ua microamp microamps microampere", 1e-6),
    ("na", 1e-9),
)
AMP_HOURS = _units(
    ("ah ahr amphr amphrs amphour amphours amperehour", 1),
    ("mah mahr mamphr milliamperehour", 1e-3),
    ("uah", 1e-6),
    ("as coulomb coulombs", 1 / 3600),
)
WATTS = _units(("w watt watts", 1), ("mw milliwatts", 1e-3), ("uw", 1e-6), ("kw", 1e3))
OTHER_UNITS = ("wh", "mwh", "kwh", "ohm", "ohms", "mohm", "percent", "pct")
"""Of quantities that the reader has no use for."""
KELVIN = ("k", "kelvin")
FAHRENHEIT = ("f", "degf", "of", "fahrenheit", "degreesf")
DEGREES = dict.fromkeys(
    ("c", "degc", "oc", "âc", "celsius", "degreec", "degreesc", "degreecelsius", *KELVIN, *FAHRENHEIT), 1.0
)


@dataclass(frozen=True)
class Role:
    """A kind of column."""

    names: tuple[str, ...]
    """Regular expressions, the most trusted first."""
    units: dict[str, float]
    """Each spelling, and its size in the standard unit."""
    candidates: int = 1
    """How many such columns to read, where only the values show which is of use."""
    word: str = ""
    """Searched for among the words of a label that is none of the names, like `esp32 battery voltage`."""
    unless: str = ""
    """Words that show such a label to be something else."""


_CELL = "(cell|battery|batt|bat|terminal|measured|actual|act)"
_VOLTAGE = "(voltage|volts?|vol|potential|spannung|tension|tensione|voltaje|电压)"
_CURRENT = "(current|curr?|amperage|strom|courant|corrente|corriente|电流)"
_TEMPERATURE = "(temperature|temperatur|temperatura|temp|温度)"
_PROBE = r"(t?\d{0,3})"
_CAPACITY = "(capacity|cap|q|ah)"
_AIR = "(ambient|amb|chamber|environment|env|ev|room|air)"
_NO_READING = (
    r"\b(min|max|minimum|maximum|peak|limit|set|setpoint|target|nominal|cut ?off|threshold|range|offset|raw"
    r"|lsb|delta|diff|drop|alarm|error|time|date|state|status|mode|step|cycle|level|percent|soc|hours?)\b"
)

AMBIENT = f"{_AIR}{_TEMPERATURE}|({_TEMPERATURE}|t){_AIR}"
# Where several labels hold a role's word, these words choose among them.
CELL_WORDS = r"\b[vi]?(cell|batt?|battery|pack|lipo|accu|akku)(\b|volt|curr|temp)"
BUS_WORDS = r"\bv?bus"
ELSEWHERE_WORDS = (
    r"\b[vi]?(solar|panel|pv|usb|motor|supply|vcc|vdd|rail|ref|mains|grid|ac|out|output)(\b|volt|curr)"
)

# A pack's cells. The first is followed by the cell's number.
CELL_VOLTAGE = f"[bcvu]|vc|cv|{_VOLTAGE}|(.*cells?|group)({_VOLTAGE}s?|m?v)?|(zelle|单体|电芯){_VOLTAGE}?"
LOWEST_CELL, HIGHEST_CELL = (
    f"(?!.*temp).*({end}v?cell{_VOLTAGE}??|cell({_VOLTAGE}|v)?{end}{_VOLTAGE}??)"
    for end in ("(min|minimum|low|lowest)", "(max|maximum|high|highest)")
)

ROLES = {
    "time": Role(
        (
            "test(?=sec|min|h)|(test|total|cumulative|prog|program|run|elapsed|experiment)(time|duration)|总时间",
            "elapsed|timeelapsed|totlt|timetotal|uptime|timeboot|time(since|from)start",
            "time|duration|zeit|temps|tiempo|tempo|时间",
            "t|",
            "(step|relative|rel)(time|duration)|timeinstep",
        ),
        SECONDS,
    ),
    "clock": Role(
        (
            "date(and)?time(isostring|utc)?|(dpt|real|absolute|abs|system|sys|unix|epoch|utc|local)time|绝对时间",
            "timestamp(utc)?|date|datum|epoch|unix|clock|rtc(time)?|(created|received|recorded)at"
            "|last(changed|updated|seen)",
        ),
        SECONDS,
    ),
    "voltage": Role(
        (
            f"{_VOLTAGE}|ecell",
            f"{_CELL}{_VOLTAGE}|{_VOLTAGE}{_CELL}|[uv]{_CELL}|{_CELL}[uv]|eweece",
            f"ewe|[uve]|vt|vf|(bus|pack){_VOLTAGE}|v?bus|",
            f"(total|tot|stack){_VOLTAGE}|({_VOLTAGE}|[uv])(total|tot|pack|stack)",
        ),
        VOLTS,
        word=r"volt|\bv ?(batt?|cell|in)\b",
        unless=rf"shunt(?<!smartshunt)|\b(v?sh|tx)\b|{_NO_READING}",
    ),
    "current": Role(
        (
            _CURRENT,
            f"{_CELL}{_CURRENT}|{_CURRENT}{_CELL}|i{_CELL}|{_CELL}i",
            f"i|im|pack{_CURRENT}|currentin|",
            f"(i|{_CURRENT})(avg|average|mean)|(avg|average|mean){_CURRENT}",
            f"(i|{_CURRENT})inst",
        ),
        AMPS,
        word=r"current|amperage|\b(curr|amps|i ?batt?)\b",
        unless=f"volt|temp|{_NO_READING}",
    ),
    "power": Role(
        (f"({_CELL}|pack)?power|p|",),
        WATTS,
        word=f"(?=.*{CELL_WORDS}).*power",
        unless=f"{ELSEWHERE_WORDS}|{_NO_READING}",
    ),
    "temperature": Role(
        (
            f"(surface|{_CELL}){_TEMPERATURE}{_PROBE}|({_TEMPERATURE}|t)(surface|surf|{_CELL})",
            f"{_TEMPERATURE}{_PROBE}",
            rf"(aux|log){_TEMPERATURE}{_PROBE}|(aux)?t\d?|ts\d?",
            AMBIENT,
        ),
        DEGREES,
        candidates=3,
        word=f"(?=.*{CELL_WORDS}).*temp",
        unless=_NO_READING,
    ),
    "charged": Role((f"(charge|charging|chg|cha){_CAPACITY}|{_CAPACITY}(charge|chg|cha)", "chg"), AMP_HOURS),
    "discharged": Role(
        (f"(discharge|discharging|dchg|dch|dis){_CAPACITY}|{_CAPACITY}(discharge|dchg|dch|dis)", "dis"),
        AMP_HOURS,
    ),
    "charge": Role(
        (
            "netcapacity",
            "qq[o0]|ahbal|netcharge",
            f"{_CAPACITY}|ahaccu|charge|容量|",
            "used|consumed|discharged|drawn",
        ),
        AMP_HOURS,
        candidates=2,
    ),
    "mode": Role(
        (
            "md|mode|state|status|step(type|name|mode)|command|instructionname|工步类型|状态",
            f"{_CELL}?(is)?(dis)?charging(flag)?|chrg|({_CELL}|charg(e|er|ing))(state|status)",
            "type|direction|step",
        ),
        {},
        candidates=3,
        word=r"\b(dis)?charging$",
    ),
}

# Searched for in a squashed mode, in this order: "discharge" holds "charge".
MODES = (
    (0, "^not?charg"),
    (-1, "^d$|^d(cc|cv|cp|cr)$|disch|dchg|dch$|^dch|^dis$|dsg|entlad|放电"),
    (1, "^c$|^c(cc|cv|cp)$|charg|chg|chrg|^cha$|^laden|充电"),
)

# A step in a list above the table, as ZKETECH testers write it: `*1-3,D-CC,<Ah>` or `Mode:C-CV`.
LISTED_STEP = r"\b([CD])-C[CVPR]\b *(\d+(?:[.,]\d+)?)?"

STANDARD_CURRENT_LABELS = ("current / a", "current_ampere")

YES, NO = ("1", "true", "on", "yes", "high"), ("0", "false", "off", "no", "low")


@dataclass(frozen=True)
class Format:
    """What a program's files leave unsaid."""

    name: str
    labels: set[str]
    """Squashed labels that its files always have."""
    polarity: int
    """1 where positive current charges."""
    time: tuple[str, str] | None = None
    """The squashed label of its clock, and that clock's unit."""


FORMATS = (
    Format("Arbin and Neware", {"datapoint", "stepindex"}, 1),
    Format("BaSyTec", {"dataset", "command"}, 1),
    Format("BioLogic", {"times", "ima", "ns"}, 1),
    Format("Novonix", {"runtimeh", "potentialv"}, 1),
    Format(
        "PX4", {"timestamp", "voltagev", "currenta", "dischargedmah", "remaining"}, -1, ("timestamp", "us")
    ),
    Format("PX4", {"timestamp", "voltagev", "voltagefilteredv"}, -1, ("timestamp", "us")),
    Format("VESC Tool", {"mstoday"}, -1, ("mstoday", "ms")),
    Format("ArduPilot", {"timeus", "volt", "curr", "currtot"}, -1),
)


def format_of(labels: Iterable[str]) -> Format | None:
    squashed = set(map(squash, labels))
    return next((known for known in FORMATS if known.labels <= squashed), None)
