"""The data types of MARK and RMark whose histories are live encounters, one character to an occasion."""

import re

from estimation.messages import InputError

_LIVE = re.compile(
    r"live|cjs\w*|(probit|hmm)cjs|multistrata|(hmm)?mscjs|pradel|prad(sen|lambda|rec)", re.IGNORECASE
)


def require_live_type(place: str, name: str, remedy: str) -> None:
    if not _LIVE.fullmatch(name):
        raise InputError(
            f'{place}: the data type is "{name[:40]}", which cannot be fitted. The types that can are Live '
            f"(CJS), Multistrata and Pradel. To fit a CJS model to histories of live encounters, {remedy}."
        )
