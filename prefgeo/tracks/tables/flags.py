"""Schemes of quality flags. The same digit means opposite things in different ones."""

import re
from typing import NamedTuple


class Scheme(NamedTuple):
    """Flags are kept if they say that a value is good, repaired or not yet checked."""

    name: str
    kept: str
    """The flags, separated by spaces."""
    rejected: str

    @property
    def flags(self) -> list[str]:
        return f"{self.kept} {self.rejected}".split()


ARGO = Scheme(
    "Argo", "1 2 5 8", "0 3 4 6 7 9"
)  # every Argo value is checked, so 0 marks one that is not for use
OCEANSITES = Scheme("OceanSITES", "0 1 2 5 7 8", "3 4 6 9")
IMOS = Scheme("IMOS", "0 1 2 5 8", "3 4 6 7 9")
SEADATANET = Scheme("SeaDataNet", "0 1 2 5 8", "3 4 6 7 9 A B Q")
QARTOD = Scheme("QARTOD", "1 2", "3 4 9")
WOCE = Scheme("WOCE", "0 1 2 6 7", "3 4 5 8 9")
WOD = Scheme("WOD", "0", "1 2 3 4 5 6 7 8 9")
ODV = Scheme("Ocean Data View", "0 1", "4 8")
UNSTATED = ARGO._replace(name="", rejected="0 3 4 9")
"""For a column that names no scheme: the flags on which the common ones agree."""

_NAMED = {
    "argo": ARGO,
    "oceansites|copernicus|gtspp": OCEANSITES,
    "imos": IMOS,
    "seadatanet": SEADATANET,
    "qartod|iode|qcagg": QARTOD,
    "woce|flagw$": WOCE,
    "wod|iquod": WOD,
    "odv": ODV,
}
_MEANS_KEPT = r"despiked|^(no|not|un)_?(qc|quality|flag|eval|check|test|calib|known)|^unknown"
_MEANS_REJECTED = (
    r"bad|fail|suspect|question|doubt|missing|reject|error|wrong|outlier|spike|irregular|uncertain|invalid|"
    r"^(no|not)_|below|excess|but_"
)
_MEANS_GOOD = r"good|pass|accept|correct|valid|^ok$|chang|interpol|estimat|nominal|replicate|manual"


def scheme_named(words: str) -> Scheme | None:
    """The scheme that a column's name or attributes speak of.

    >>> scheme_named("CTDTMP_FLAG_W").name, scheme_named("OceanSites reference table 2").name
    ('WOCE', 'OceanSITES')
    """
    bare = re.sub(r"[\W_]", "", words.lower())
    return next((scheme for pattern, scheme in _NAMED.items() if re.search(pattern, bare)), None)


def scheme_of_meanings(meanings: dict[str, str]) -> Scheme:
    """From each flag's meaning in words. A flag whose meaning is not understood is left out.

    >>> scheme_of_meanings({"1": "bad_data", "2": "not_evaluated", "3": "good", "4": "purple"})
    Scheme(name='', kept='2 3', rejected='1')
    """
    kept, rejected = [], []
    for flag, meaning in meanings.items():
        words = meaning.lower().replace(" ", "_")
        if re.search(_MEANS_KEPT, words):
            kept.append(flag)
        elif re.search(_MEANS_REJECTED, words):
            rejected.append(flag)
        elif re.search(_MEANS_GOOD, words):
            kept.append(flag)
    return Scheme("", " ".join(kept), " ".join(rejected))
