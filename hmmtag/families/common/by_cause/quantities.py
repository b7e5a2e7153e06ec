"""The annual quantities that managers use, from the instantaneous rates by cause."""

from collections.abc import Mapping

from hmmtag.model.language.expression import Expression, Value, decay, exp, total, yearly
from hmmtag.model.language.structure import Structure

ANNUAL = {
    "A": "Total mortality",
    "S": "Survival",
    "V": "Natural mortality",
    "u": "Exploitation",
    "u_harvest": "Harvest",
    "u_release": "Death after release",
    "u_delayed": "Delayed part of death after release",
    "u_capture": "Capture",
    "staying": "Survivors that stay",
    "Z": "Total mortality",
    "M": "Natural mortality",
    "F": "Fishing mortality",
    "F_harvest": "Harvest",
    "F_release": "Death after release",
    "F_capture": "Capture",
    "E": "Emigration",
}


def derive_annual(
    model: Structure,
    capture: Mapping[str, Value],
    harvest: Mapping[str, Value],
    release: Mapping[str, Value],
    natural: Value,
    **index: str,
) -> None:
    """The rates of capture, harvest and death after release are given by sector.

    ``index`` labels every quantity, as with the region that the rates are of.
    """

    def derive(name: str, value: Value, **parts: str) -> None:
        model.derive(name, value, **index, **parts)

    rates = {
        kind: {sector: yearly(rate) for sector, rate in by_sector.items()}
        for kind, by_sector in {"capture": capture, "harvest": harvest, "release": release}.items()
    }
    totals = {kind: total(by_sector.values()) for kind, by_sector in rates.items()}
    M = yearly(natural)
    F = totals["harvest"] + totals["release"]
    Z = F + M
    finite = decay(Z)  # A / Z

    def by_kind(prefix: str, scale: Value) -> None:
        for kind, by_sector in rates.items():
            if by_sector:
                derive(f"{prefix}_{kind}", totals[kind] * scale)
            if kind != "harvest" or len(by_sector) > 1:
                for sector, rate in by_sector.items():
                    derive(f"{prefix}_{kind}", rate * scale, sector=sector)

    by_kind("F", 1)
    overall: dict[str, Expression] = {"F": F, "M": M, "Z": Z, "S": exp(-Z), "A": Z * finite}
    for name, value in (overall | {"u": F * finite, "V": M * finite}).items():
        derive(name, value)
    by_kind("u", finite)

    derive("share_of_A", M / Z, cause="natural")
    for name, whole in {"share_of_A": Z, "share_of_u": F}.items():
        for cause in ("harvest", "release"):
            if rates[cause]:
                derive(name, totals[cause] / whole, cause=cause)
            if len(rates[cause]) > 1:
                for sector, rate in rates[cause].items():
                    derive(name, rate / whole, cause=cause, sector=sector)
