"""What people call the columns that are not species."""

import re
import unicodedata
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


YEAR = _set("year years yr yrs jahr annee ano anno jaar")
MONTH = _set("month months monat mois mes")
WEEK = _set("week weeks wk woche semaine semana")
DAY = _set("day days doy yday jday tag tage jour jours dia dias giorno dag")
DATE = _set("date dates datetime timestamp datum fecha")
TIME = (YEAR | MONTH | WEEK | DAY | DATE) | _set(
    "time times t timepoint timestep step steps tick ticks generation generations hour hours hr "
    "hrs minute minutes seconds zeit temps tiempo tempo tijd"
)
_AROUND_TIME = _set(
    "number no nr num of the in d h s min elapsed sampling sample sampled since after start "
    "julian census survey collection event point decimal experiment exp obs observation utc"
)
RUN = _set(
    "replicate replicates rep repl replication run trial plot site station tank mesocosm "
    "microcosm chemostat flask bottle jar pond lake transect quadrat series"
)
SUBJECT = _set("id subject mouse host patient")
IDENTIFIER = _set("id index idx row record sample obs observation no nr number unnamed code")
GROUP = _set("treatment trt group condition experiment block population location scenario")
SEQUENCE = _set("otu otus asv asvs zotu feature reads")
SPECIES = (SEQUENCE - {"reads"}) | _set(
    "species sp spp taxon taxa taxonomy clade organism genus variable name art espece especie"
)
_AROUND_SPECIES = _set("scientific common latin id code")
ABUNDANCE = _set("abundance count counts density individuals value n biomass number pop cpue reads")
REMARK = _set("note notes comment comments remark remarks observer flag")
TOTAL = _set("total totals sum all")
SUMMARY = TOTAL | _set("mean average avg median sd se std stdev min max summe gesamt")

# A word that marks a measurement wherever it stands in a name...
_MEASURE_WORDS = (TOTAL - {"all"}) | _set(
    "ratio rate temperature temp temperatur ph salinity conductivity humidity rainfall "
    "precipitation precip latitude longitude depth elevation altitude dilution dose medium "
    "effort sd se sem std stdev stderr variance error ci mean average avg median percent "
    "proportion fraction births deaths immigrants richness diversity index oxygen nitrate "
    "nitrogen phosphate phosphorus ammonium turbidity secchi concentration treatment energy "
    "dead eggs"
)
# ...and one that does so only alone, since a snow goose is a species.
_MEASURE_NAMES = (GROUP | RUN) | _set(
    "rain snow wind light lat lon long area volume weight length size age sex season quarter "
    "seed rng iteration sst nao enso doc tp tn treated control min max"
)
_UNITS = re.compile(r"(?<=\S)\s*(\(.*\)|\[.*\])\s*$")
_BARE_UNIT = re.compile(r"(?<=\w)\W+(in )?([mμucdk]?[lmg][23]?|ha|h|s|min|c|lux)\W*$")


_BACKWARDS = re.compile(
    r"\b(b\.? ?p|[kmy]?y?r?s?bp|calbp|b2k|b\.? ?c|bce|ka|ma|kya|mya|ago|before|prior|until|till"
    r"|remaining|bfr|v\.? ?(chr|h)|vor|avant|antes|a\.? ?p)\b"
)
_BEFORE_PRESENT = re.compile(r"(?i)(yr|year|cal|ka|an|ano|año)s?\W*b\.? ?p\b")
_AGE = _set("age ages alter edad idade eta ouderdom")
_DEEP_TIME = _set("cal kyr kyrs myr myrs ky my")
_DEPTH = _set("depth tiefe profondeur profundidad profondita diepte")
_AROUND_AGE = (
    TIME
    | _DEEP_TIME
    | _set(
        "bp b p bc bce c k ka ma kya mya ybp yrbp calbp kyrbp ago before present until "
        "till remaining vor heute ans avant anos antes ap in the mean median best model modelled "
        "calibrated sample core sediment mid top bottom composite cm m culture stand"
    )
)
# On its own, lg is more often "large". Before a word, log is a logarithm but for a few names.
_LOGARITHM = re.compile(
    r"\b(?:log|ln|(?<=[(\[])lg|lg(?= ?\())(?:ged|arithm\w*|cfu|pfu)?(?: ?(10|2|e|1p)(?!\d)|\b)"
    r"|\blog(?!ger|ging|perch|an|book|ist|ic|fia)(?=[a-z]{3})"
)
_RELATIVE = re.compile(r"%|\b(rel(ative?)?\W*(abund|freq)|percent|pct\b|proportion|fraction|share)")
_GEAR = (
    r"(trap|net|haul|tow|trawl|hook|pot|sweep|camera|quadrat|transect|plot|sample|visit|survey"
    r"|observer|trapper|angler|dive|set|core|night|piege|trampa|falle)"
)
_EXTENT = r"(hours|hrs|minutes|nights|days|km|area|volume|vol|distance|duration|length|time)"
_EFFORT = re.compile(
    rf"(n|no|nb|nr|num|number|total|anzahl|nombre|numero)(of|de)?{_GEAR}[sn]?{_EXTENT}?"
    rf"|{_GEAR}s(set|used|checked|open)?|fallen(nachte)?|hours|minutes|days|km|area|volume"
    rf"|(trap|net|tow|trawl|haul|camera|search|soak|fishing|person|observer|party|transect){_EXTENT}"
    rf"|{_EXTENT}(searched|surveyed|(sub)?sampled|filtered|swept|fished|walked|observed|counted)"
    r"|((sub)?sampled?|filtered|swept|survey)(area|vol|volume|hours|minutes)|subsample|aliquot"
    r"|(?!.*per)\w*(effort|aufwand|esfuerzo|sforzo|inspanning)\w*"
)
_INCIDENTAL = _set(
    "seed seeds rng iteration lat latitude lon long longitude easting northing coord file date"
)
# Measures of all the cells in a sample, by which shares of reads are scaled.
_LOAD = _set("qpcr ddpcr pcr copies load fcm facs cytometry")


def without_units(name: str) -> str:
    """``algae`` for ``algae (cells/ml)``."""
    return _UNITS.sub("", name) if len(name) < 300 else name


@lru_cache(maxsize=4096)
def _plain(name: str) -> str:
    """A name in lower case and without accents, with spaces between its words."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", name)
    letters = unicodedata.normalize("NFKD", spaced)
    return "".join(char for char in letters if not unicodedata.combining(char)).casefold()


def _quantity(name: str) -> str:
    """``volume`` for ``Volume (ml)``, and for ``volume_ml``."""
    return _BARE_UNIT.sub("", _plain(without_units(name)))


@lru_cache(maxsize=4096)
def words(name: str) -> frozenset[str]:
    """The words of a name in lower case, without its units, digits or accents."""
    return frozenset(re.findall(r"[^\W\d]+", _plain(without_units(name))))


def is_called(name: str, kind: frozenset[str], extra: frozenset[str] = IDENTIFIER) -> bool:
    """Whether a name has a word of this kind, and beside it none but ``extra`` words."""
    return bool(words(name) & kind) and words(name) <= kind | extra


def is_time(name: str) -> bool:
    """Whether a name means time and nothing else: ``Day number``, but not ``day gecko``."""
    return is_called(name, TIME, _AROUND_TIME)


def is_species_heading(name: str) -> bool:
    """Whether a column of this name lists species."""
    return is_called(name, SPECIES, _AROUND_SPECIES)


def is_measurement(name: str, shared: frozenset[str]) -> bool:
    """Whether a name suggests something other than an abundance.

    Args:
        name: The column's name.
        shared: Words that all candidates have, as in ``hare_mean, lynx_mean``: they say nothing.
    """
    own = words(name) - shared
    return bool(own & _MEASURE_WORDS) or is_called(_quantity(name), _MEASURE_NAMES)


def counts_back(text: str) -> bool:
    """Whether a text says that time is counted backwards, as ``cal yr BP`` and ``days ago`` do."""
    return bool(_BACKWARDS.search(_plain(text))) and "after" not in _plain(text)


def is_before_present(text: str) -> bool:
    """Whether a title or a unit gives years before the present."""
    return bool(_BEFORE_PRESENT.search(text))


def is_age(name: str) -> bool:
    """Whether a name means an age or a time before some moment; but not ``age 1 cod``."""
    if words(name) & (_AGE | TIME) and counts_back(name):
        return True
    plain = words(name) <= _AGE | _AROUND_AGE and not re.search(r"\d", name.replace("14C", ""))
    return plain and bool(words(name) & _AGE or (counts_back(name) and len(name) > 2))


def is_deep_time(name: str) -> bool:
    """Whether a name has a unit that only geologists use, such as ``kyr``."""
    return bool(words(name.replace("(", " ").replace("[", " ")) & _DEEP_TIME) or "14C" in name


def is_depth(name: str) -> bool:
    """Whether a name means a depth, which in a sediment stands for an age."""
    return is_called(name, _DEPTH, _AROUND_AGE)


def log_base(text: str) -> str | None:
    """The ``--scale`` of the logarithm that a text mentions: empty if unstated, None if none."""
    if not (found := _LOGARITHM.search(_plain(text))):
        return None
    stated = {"10": "log10", "2": "log2", "e": "ln", "1p": "log1p"}.get(found[1], "")
    base = stated or {"ln": "ln", "lg": "log10"}.get(found[0][:2], "")
    if base and re.search(r"\+ ?1(?![\d.])|p1\b", text):
        return "log1p" if base in ("ln", "log1p") else f"{base}p1"
    return base


def is_effort(name: str) -> bool:
    """Whether a name says how hard the species were looked for: ``ntraps``, ``hours searched``."""
    return bool(_EFFORT.fullmatch(re.sub(r"[\W\d]", "", _quantity(name))))


def is_load(name: str, shared: frozenset[str] = frozenset()) -> bool:
    """Whether a name means the measured total of a sample, such as ``qPCR``."""
    return bool((words(name) - shared) & _LOAD or re.fullmatch(r"(?i)(total.?)?1[68]s", name))


def is_incidental(name: str) -> bool:
    """Whether a column may differ between true replicates: a seed, a place, a date, a file."""
    return is_time(name) or bool(words(name) & _INCIDENTAL)


def is_relative(text: str) -> bool:
    """Whether a text speaks of shares. A percentage of ground covered is an abundance."""
    return bool(_RELATIVE.search(_plain(text))) and "cover" not in text.casefold()
