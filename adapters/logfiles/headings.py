"""What a column's heading says: its name, its unit and its likely role."""

import re
import unicodedata
from dataclasses import dataclass

from twin.errors import InputError, choices

from ..measures import is_unit

_TIME_WORD = (
    r"(date)?time(stamp|string)?|date|stamp|ts|epoch|unix(time)?|utc|gmt|elapsed|uptime|millis|micros|when|"
    r"datum|(uhr)?zeit|zeitstempel|zeitpunkt|fecha|hora|tiempo|heure|temps|horodatage|tijd|tid|czas|время|дата|"
    r"时间|日期|時間|時刻|日時"
)
_ROLES = {
    "time": rf"(.* )?({_TIME_WORD})( .*)?|t|x value|tempo|data|last (changed|updated)|(created|recorded) at|"
    r"(t )?(ms|s|secs?|seconds?|milliseconds?|min|minutes?|hours?|days?)",
    "milliseconds": r"millitm|ms|msecs?|millis|milliseconds?",
    "tag": r"(tag|var|variable|point|item|signal|sensor|channel|series|metric|entity|device|node|parameter|probe|pen)"
    r" ?(name|id|path|index)?|name|field|measurement|topic|path|key|id|messstelle|kanal|data source",
    "value": r"(var|tag|int|float|double|num|numeric|data|raw)? ?value|val|v|state|reading|(mess)?wert|valeur|valor",
    "zone": r"tz( cd)?|(time )?zone|utc offset",
    "unit": r"(.* )?(units?|uom|einheit|unité|unidad)( label| abbreviation| of measure(ment)?)?|engineeringunits|eu",
    "quality": r"(.* )?((data|opc|tag)?quality( ?code)?|qual|qc|q|validity|valid|dataintegrity|status ?code|qualität)",
    "counter": r"|no|nr|n|num|number|index|idx|id|row|line|record|rec|scan|sample|seq|table|entry id|unnamed 0",
    "bookkeeping": r"(logger |device )?(serial( number| no)?|s n)|seriennummer|substituted|annotated",
}
_ROLE_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_BRACKETS = re.compile(r"\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")
# A name cannot hold a slash, so rates and contents are written `l_min`, `g_m2` or `kg_per_h`.
_AMOUNT = r"[mk]?g|lbs?|t|tons?|tonnes?|m?l|gal|m3|ft3"
_TIME = r"s|sec|min|h|hr|hour|d|day"
_QUOTIENTS = ((_AMOUNT, rf"{_TIME}|kg|t|l|m2|m3"), ("m|ft", _TIME), ("[muμ]s", "cm"))
_LAST_TWO_WORDS = re.compile(r"(?:^|[\s_]+)([^\W_]+)[\s_]+(?:per[\s_]+)?([^\W_]+)$", re.IGNORECASE)
_LONGEST = 300
_NARROW = {0xFEE0 + code: code for code in range(0x21, 0x7F)} | {0x200B: None}


def plain(text: str) -> str:
    """A name without what people do not mind: case, spacing and the form of accents."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def tidy(text: str) -> str:
    """A cell with plain spaces, composed accents and no full-width forms. Unlike NFKC, it keeps the 3 of m³ raised."""
    return " ".join((text if text.isascii() else unicodedata.normalize("NFC", text).translate(_NARROW)).split())


def words_of(text: str) -> str:
    """A heading's words in lower case, whether they were joined by capitals, underscores or anything else."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:_LONGEST]).casefold()))


@dataclass(frozen=True)
class Heading:
    """A column's name, with the unit that it or a row of units gives."""

    name: str
    short: str
    """The name without unit and serial numbers."""
    unit: str | None = None
    given: bool = True
    """False if the file gives no name, and ours is the column's number."""

    @classmethod
    def of(cls, text: str, position: int = 0, unit: str | None = None) -> "Heading":
        name = tidy(text)
        if not name:
            return cls(f"column {position + 1}", f"column {position + 1}", unit, given=False)
        short, own_unit = _split_unit(name) if len(name) <= _LONGEST else (name, None)
        return cls(name, short or name, unit or own_unit)

    def suggests(self, role: str) -> bool:
        """Whether the name is one that loggers give to a time, tag, value, unit, quality or counter column."""
        if not self.given or ("/" in self.short and is_unit(self.short)):  # m/s is not ms
            return False
        words = words_of(self.short)
        return any(_ROLE_PATTERNS[role].fullmatch(each) for each in (words, words.replace(" ", "")))


def column_named(wanted: str, headings: list[Heading], key: str) -> int:
    """The position of the column that an option names."""
    for names in ([each.name for each in headings], [each.short for each in headings]):
        for position, name in enumerate(names):
            if plain(name) == plain(wanted):
                return position
    if re.fullmatch(r"[0-9]{1,5}", wanted) and 1 <= int(wanted) <= len(headings):
        return int(wanted) - 1
    raise InputError(f"`{key}`: there is no column {wanted!r}. {choices(wanted, [each.name for each in headings])}")


def _split_unit(name: str) -> tuple[str, str | None]:
    """Takes `Sump (°C)`, `Sump [°C]`, `Sump, °C (S/N 12)`, `Sump / °C`, `Sump °C` and `sump_degC` apart."""
    bare = _BRACKETS.sub("", name).strip()
    bracketed = [(round_ or square).strip() for round_, square in _BRACKETS.findall(name)]
    for text in bracketed:
        if is_unit(text) and not text.isdigit():
            return bare, text
        if (words := _LAST_TWO_WORDS.match(text)) and (compound := _compound(*words.groups())):
            return bare, compound
    if (words := _LAST_TWO_WORDS.search(bare)) and (compound := _compound(*words.groups())):
        return bare if "_" in words[0] else bare[: words.start()], compound
    for joint in re.finditer(r"\s*,\s*|\s+/\s*|\s+in\s+|[\s_]+|(?=[°℃℉%])", bare):
        before, after = bare[: joint.start()], bare[joint.end() :]
        # A lone letter after a space is more often a label than a unit: `Pump A`, `Phase C`.
        is_loose = not joint[0].strip(" _")
        is_degrees = after in ("C", "F", "K", "c", "f") and re.search(r"temp(erature?)?$", before, re.IGNORECASE)
        is_label = after.isalpha() and len(after) == 1 and is_loose and not is_degrees
        if before and is_unit(after) and not is_label and not re.search(r"[-\d]$|^\d", after.replace("m3", "m")):
            if after.lower() in ("min", "in", "ph", "day", "amp", "lux", "degree") and is_loose:
                continue
            if is_loose and _continues_a_unit(before, after):
                break
            return before, after
    last = bracketed[-1] if bracketed else ""
    could_be_unit = re.fullmatch(r"[^\d\s:][^\s:]{0,11}", last) and (name.endswith("]") or re.search(r"[/°%]", last))
    return bare, last if could_be_unit else None


def _compound(first: str, second: str) -> str | None:
    """The unit that two words stand for, such as `l/kg` or `kN-m`, if it is one that plants use."""
    if any(re.fullmatch(f"({above})/({below})", f"{first}/{second}".lower()) for above, below in _QUOTIENTS):
        return f"{first}/{second}"
    return f"{first}-{second}" if is_unit(f"{first}-{second}") else None


def _continues_a_unit(before: str, after: str) -> bool:
    """Whether `after` is only the end of a unit, as in `heat_kJ_kg` and `bales_per_hr`, but not in `tank_1_degF`."""
    *rest, word = re.split(r"[\s_]+", before)
    is_label = word.lower() in ("1", "a", "in") or (word.lower() == "t" and after.lower().startswith(("deg", "°")))
    return bool(rest) and not is_label and (word.lower() in ("per", "sq", "cu") or is_unit(word))
