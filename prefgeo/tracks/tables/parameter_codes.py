"""SeaDataNet's parameter codes: the P01 vocabulary of the NERC Vocabulary Server."""

import re
from collections.abc import Mapping

_CODES = {
    "depth": ["PRES(PR|PS|MC)..", "ADEPZZ01|DEPHP.01"],
    "temperature": ["TEMP(PR|ST|CC|CU|S6|S9|P6|P9|ET|RT|MC|SG|SZ|HG)..", "PSST...."],
    "salinity": ["PSAL....|PSLTZZ01", "SSAL....|ODSDM021"],
}


def roles_of_codes(codes: Mapping[str, str]) -> dict[str, str | None]:
    """The columns of the depth, the temperature and the salinity, from each column's code.

    >>> roles_of_codes({"T": "TEMPPR01", "z": "ADEPZZ01", "air": "CDTAZZ01"})
    {'depth': 'z', 'temperature': 'T'}
    """
    roles: dict[str, str | None] = {}
    for role, patterns in _CODES.items():
        found = [column for each in patterns for column, code in codes.items() if re.fullmatch(each, code)]
        if found:
            roles[role] = found[0]
    return roles


def scales_of_codes(codes: Mapping[str, str]) -> dict[str, str]:
    """Descriptions for the columns whose codes say that they are on the temperature scale of 1968."""
    return {column: "IPTS-68" for column, code in codes.items() if re.fullmatch("TEMP[SP]6..", code)}
