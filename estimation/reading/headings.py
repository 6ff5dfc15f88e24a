"""The column names whose meaning is plain, in the form that `spelling.key` gives them."""

RING = frozenset(
    stem + ending
    for stem in ("ring", "band", "metalring", "metalband", "bague", "anillo", "anilla", "anilha")
    for ending in ("", "id", "no", "nr", "num", "number", "nummer")
)
ANIMAL = frozenset(
    stem + ending
    for stem in ("bird", "animal", "individual", "indiv", "ind", "tag")
    for ending in ("", "id", "no", "number")
)
CODE = frozenset({"code", "colourcode", "colorcode", "combo", "flag", "flagcode"})
ID = RING | ANIMAL | CODE | {"id"}
DATE = frozenset({"datum", "fecha", "data", "datetime", "timestamp", "dateseen", "dateobserved"}) | {
    stem + "date" for stem in ("", "obs", "observation", "event", "encounter", "sighting", "capture")
}
MARKING_DATE = frozenset(
    name
    for stem in ("ring", "ringing", "ringed", "band", "banding", "banded", "marking", "marked", "capture")
    for name in (stem + "date", "date" + stem, "dateof" + stem)
) | {"beringungsdatum", "ringdatum", "datebaguage", "datedebaguage"}
_FINDING = {"find", "finding", "found", "resight", "resighting", "resighted", "recapture", "retrap"}
_FINDING |= {"encounter", "reencounter", "sighting", "seen", "control"}
FINDING_DATE = frozenset(
    name for stem in _FINDING for name in (stem + "date", "date" + stem, "dateof" + stem)
) | {"funddatum", "wiederfunddatum"}
# Patterns. A column of such dates does not say when the bird of its row was met alive.
DEATH_IN_A_NAME = (
    "death|dead|died|deceas|mortal|kill|^dod$|sterbe|tod(es)?d|totfund|dood|sterf|deces|mort|muert"
)
OTHER_DATE_IN_A_NAME = (
    DEATH_IN_A_NAME + "|birth|born|^dob$|hatch|entered|entry|updated?|modified|created|export"
)
DAY_OF_YEAR = frozenset(
    {"doy", "yday", "jday", "dayofyear", "dayoftheyear", "yearday", "daynumber", "dayno", "julian"}
    | {stem + ending for stem in ("julian", "ordinal") for ending in ("day", "date")}
)
MARKING_YEAR = frozenset(name.replace("date", "year") for name in MARKING_DATE if "date" in name)
YEAR = frozenset({"year", "yr", "yyyy", "jaar", "jahr", "annee", "ano"})
MONTH = frozenset({"month", "mon", "mm", "maand", "monat", "mois", "mes"})
DAY = frozenset({"day", "dd", "dag", "tag", "jour", "dia"})
HISTORY = frozenset({"ch", "eh", "history", "histories", "capturehistory", "encounterhistory", "caphist"})
FREQUENCY = frozenset({"freq", "frequency", "frequencies"})
PERHAPS_FREQUENCY = frozenset(
    {"n", "count", "counts", "number", "birds", "nbirds", "animals", "individuals", "effectif"}
    | {"anzahl", "aantal"}
    | {stem + what for stem in ("numberof", "noof", "no") for what in ("birds", "animals", "individuals")}
)
MARK = RING | CODE | {"id", "tag", "mark", "marks"}
ORIGINAL = frozenset(
    name
    for mark in RING
    for word in ("original", "orig", "first", "initial")
    for name in (word + mark, mark + word)
) | {"erstring"}
SEX = frozenset(
    {
        "sex",
        "sexcode",
        "gender",
        "sexe",
        "sexo",
        "sesso",
        "geschlecht",
        "geslacht",
        "kon",
        "kjønn",
        "sukupuoli",
    }
)
AGE = frozenset({"age", "agecode", "ageclass", "lifestage", "alter", "leeftijd", "edad", "idade", "eta"})
OF_A_SIGHTING = frozenset(
    {"quality", "certainty", "confidence", "accuracy", "observer", "method", "event", "eventtype", "type"}
    | {"eventkind"}
    | {stem + ending for stem in ("remark", "note", "comment") for ending in ("", "s")}
)
# The column in which a scheme's format says what each row is. It need not have every kind.
EVENT_KIND = "event_kind"
