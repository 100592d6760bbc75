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
SPECIES = _set("species sp spp taxon taxa organism genus otu asv variable name art espece especie")
_AROUND_SPECIES = _set("scientific common latin id code")
ABUNDANCE = _set("abundance count counts density individuals value n biomass number pop cpue")
REMARK = _set("note notes comment comments remark remarks observer flag")
TOTAL = _set("total totals sum all")
SUMMARY = TOTAL | _set("mean average avg median sd se std stdev min max summe gesamt")

# A word that marks a measurement wherever it stands in a name...
_MEASURE_WORDS = (TOTAL - {"all"}) | _set(
    "ratio rate temperature temp temperatur ph salinity conductivity humidity rainfall "
    "precipitation precip latitude longitude depth elevation altitude dilution dose medium "
    "effort sd se sem std stdev stderr variance error ci mean average avg median percent "
    "proportion fraction log ln births deaths immigrants richness diversity index oxygen nitrate "
    "nitrogen phosphate phosphorus ammonium turbidity secchi concentration treatment energy "
    "dead eggs"
)
# ...and one that does so only alone, since a snow goose is a species.
_MEASURE_NAMES = (GROUP | RUN) | _set(
    "rain snow wind light lat lon long area volume weight length size age sex season quarter "
    "seed rng iteration sst nao enso doc tp tn treated control min max"
)
_UNITS = re.compile(r"(?<=\S)\s*(\(.*\)|\[.*\])\s*$")


def without_units(name: str) -> str:
    """``algae`` for ``algae (cells/ml)``."""
    return _UNITS.sub("", name) if len(name) < 300 else name


@lru_cache(maxsize=4096)
def words(name: str) -> frozenset[str]:
    """The words of a name in lower case, without its units, digits or accents."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", without_units(name))
    plain = "".join(
        char for char in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(char)
    )
    return frozenset(re.findall(r"[^\W\d_]+", plain.casefold()))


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
    return bool(own & _MEASURE_WORDS) or is_called(name, _MEASURE_NAMES)
