"""Words and letters that stand for seen and not seen, as people and spreadsheets write them."""

import re
from collections.abc import Collection

YES = "true|yes|seen|present|detected|ja|oui|si|sí|sim|wahr|waar|vrai|verdadero|verdadeiro|vero|[tyjx1]"
_PLAIN_NO = "false|not[ _-]?(?:seen|detected)|unseen|absent|nein|falsch|onwaar|faux|falso"
# These may also be states: N for north or non-breeder, NO for Norway.
NO_BUT_F = _PLAIN_NO + "|no|nee|non|não|nao|n"
NO = NO_BUT_F + "|f"


def _among(codes: Collection[str], pattern: str) -> set[str]:
    return {code for code in codes if re.fullmatch(pattern, code, re.IGNORECASE)}


def negatives(codes: Collection[str]) -> set[str]:
    """Those of the codes, 0 aside, that could mean not seen."""
    return _among(codes, NO if are_answers(codes) else _PLAIN_NO)


def are_answers(codes: Collection[str]) -> bool:
    """Whether each code is a yes or a no, with some of both."""
    yes, no = _among(codes, YES), _among(codes, NO)
    return bool(yes and no) and len(yes | no) == len(codes)
