"""From the parts of formats 1 and 2 to those of the current one. Their arrays need no change."""

from typing import Any


def migrated(facts: dict[str, Any], kind: str) -> dict[str, Any]:
    """The report stood in two pieces, of which the second, and the model, could be absent."""
    # The first release kept no options, so only those that its facts imply can be given back.
    options = {"smoothing": facts["report"]["smoothing"]}
    options |= {name: facts[name] for name in ("closed", "time_unit") if facts[name]}
    report = (
        facts["report"] | facts.get("later", {"items": {"options": {"items": options}}})["items"]
    )
    # These were the defaults then.
    former = {"robust": False, "band": "constant"} | ({"tension": None} if kind == "track" else {})
    report["options"] = {"items": former | report["options"]["items"]}
    if velocities := report["options"]["items"].get("velocities"):
        velocities["velocities"]["items"]["calibrate"] = False
    return {"model": {"items": {}}, **facts, "report": {"items": report}}
