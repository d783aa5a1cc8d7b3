"""The words by which a heading shows its column's role."""

import re

from solver_core.model.short_forms import SINK_NAMES, SOURCE_NAMES

_WORDS = {
    "from": " ".join(SOURCE_NAMES) + " von quelle origen origine origem desde départ van från fra "
    "откуда skąd odkud honnan nereden 搬送元 移動元 出発地 출발지 sender facility",
    "to": " ".join(SINK_NAMES) + " nach ziel senke destino destinazione hasta vers arrivée naar "
    "till til куда dokąd kam hová nereye 搬送先 移動先 到着地 도착지 "
    "receiver location",
    "flow": "amount flow weight quantity qty volume value count trips rating menge anzahl cantidad",
    "distance": "distance length amount value",
    "links": "distance length amount value cost weight",
    "linear": "cost linear amount value",
    "unit_cost": "cost unit price",
    "sizes": "size sizes demand area",
    "capacities": "capacity capacities seats",
    "minimums": "minimum minimums min least",
    "relocation_cost": "cost relocation",
    "id": "id no nr num index idx row line code key unnamed reason lfd nummer código",
    "total": "total totals sum summe gesamt totale totaal σ",
    "unit": "unit units uom einheit unité unidad unità eenheid jednostka 単位 单位",
    "x": "x xcoord coordx xpos posx xcoordinate easting east rechtswert",
    "y": "y ycoord coordy ypos posy ycoordinate northing north hochwert",
    "z": "z zcoord coordz zpos posz zcoordinate",
    "height": "height floor level storey elevation altitude depth höhe",
    "latitude": "lat latitude latitud latitudine breitengrad breedtegraad широта 纬度 緯度",
    "width or latitude": "breite breedte bredd szerokość šířka širina leveys szélesség",
    "longitude": "lon lng long longitude longitud longitudine längengrad lengtegraad долгота "
    "经度 経度",
}
WORDS = {role: set(text.split()) for role, text in _WORDS.items()}
# These are too short to mean "from" and "to" except as a pair of whole headings.
_SHORT_ENDS = (("de", "a"), ("de", "à"), ("de", "para"), ("da", "a"), ("od", "do"), ("z", "do"))
_WORD = re.compile(r"[^\W_]+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def words(heading: str) -> list[str]:
    """The words of a `heading`, in lower case. "PosX" and "pos_x" have two each."""
    return _WORD.findall(_HUMP.sub(" ", heading).casefold())


def headed(headings: list[str], role: str) -> list[int]:
    """The `headings` that hold a word for the `role`."""
    return [k for k, text in enumerate(headings) if WORDS[role].intersection(words(text))]


def best_headed(headings: list[str], role: str) -> list[int]:
    """The `headings` that open with a word for the `role`, or else those that hold one."""
    found = headed(headings, role)
    return [k for k in found if words(headings[k])[0] in WORDS[role]] or found


def is_id(heading: str) -> bool:
    """Whether a `heading` is that of an identifier: "Flow ID", but not "No. of trips"."""
    found = words(heading)
    return heading == "#" or (bool(found) and found[-1] in WORDS["id"]) or "unnamed" in found


def end_roles(heading: str) -> list[str]:
    """Which of "from" and "to" a `heading` says, in its order. "From location" says only from."""
    said = [
        (word, role) for word in words(heading) for role in ("from", "to") if word in WORDS[role]
    ]
    plain = [role for word, role in said if word not in ("facility", "location")]
    return list(dict.fromkeys(plain or (role for _, role in said)))


def end_headings(headings: list[str]) -> tuple[list[int], list[int]]:
    """The `headings` that say "from", and those that say "to". Both are empty unless both occur."""
    folded = [text.casefold() for text in headings]
    for source, sink in _SHORT_ENDS:
        if source in folded and sink in folded:
            return [folded.index(source)], [folded.index(sink)]
    sides: dict[str, list[int]] = {"from": [], "to": []}
    for k, text in enumerate(headings):
        if len(roles := end_roles(text)) == 1:
            sides[roles[0]].append(k)
    return (sides["from"], sides["to"]) if all(sides.values()) else ([], [])
