"""Words that mean one thing however people spell them: names, years, months, and seen or not seen."""

import re
import unicodedata
from collections.abc import Collection

SEEN = "true|yes|seen|present|detected|ja|oui|si|sí|sim|wahr|waar|vrai|verdadero|verdadeiro|vero|[tyjx1]"
_PLAINLY_UNSEEN = "false|not[ _-]?(?:seen|detected)|unseen|absent|nein|falsch|onwaar|faux|falso"
# These may also be states: N for north or non-breeder, NO for Norway.
UNSEEN_BUT_F = _PLAINLY_UNSEEN + "|no|nee|non|não|nao|n"
UNSEEN = UNSEEN_BUT_F + "|f"
UNKNOWN = (
    r"unk(n|nown)?\.?|unsexed|unaged|not ?(known|sexed)|undet(ermined)?\.?|ind[eé]t(ermin[a-zé]+)?\.?"
    "|unbekannt|onbekend|inconnue?|desconocid[oa]|desconhecid[oa]|sconosciut[oa]"
)
# English, Dutch, German, French, Spanish, Portuguese, Italian, and Roman numerals.
_MONTH_NAMES = (
    "january januari januar janvier enero janeiro gennaio i",
    "february februari februar fevrier febrero fevereiro febbraio ii",
    "march maart mrt marz mrz mars marzo marco iii",
    "april avril abril aprile iv",
    "may mei mai mayo maio maggio v",
    "june juni juin junio junho giugno vi",
    "july juli juillet julio julho luglio vii",
    "august augustus aout agosto viii",
    "september septembre septiembre setembro settembre ix",
    "october oktober octobre octubre outubro ottobre x",
    "november novembre noviembre novembro xi",
    "december dezember decembre diciembre dezembro dicembre xii",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}


def key(name: str) -> str:
    """A name without its case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name.casefold()))


def is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(18|19|20|21)[0-9]{2}", text))


def month_number(text: str) -> int | None:
    if number := re.fullmatch(r"([0-9]{1,2})([.,]0+)?", text):
        return int(number[1])
    return _MONTHS.get(key(text))


def unseen_codes(codes: Collection[str]) -> set[str]:
    """Those of the codes, 0 aside, that could mean not seen."""
    return _among(codes, UNSEEN if are_yes_and_no(codes) else _PLAINLY_UNSEEN)


def are_yes_and_no(codes: Collection[str]) -> bool:
    """Whether each code is a yes or a no, with some of both."""
    yes, no = _among(codes, SEEN), _among(codes, UNSEEN)
    return bool(yes and no) and len(yes | no) == len(codes)


def _among(codes: Collection[str], pattern: str) -> set[str]:
    return {code for code in codes if re.fullmatch(pattern, code, re.IGNORECASE)}


def is_unknown(label: str) -> bool:
    """Whether a label says that a class is not known."""
    return bool(re.fullmatch(UNKNOWN + r"|u|n\.?d\.?|\?*", label, re.IGNORECASE))


def spelt(level: object) -> str:
    """A level as text. A number that stands for a class loses its ".0"."""
    return f"{level:.12g}" if isinstance(level, float) else str(level)
