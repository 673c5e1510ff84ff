"""What dispatch systems call their columns and their priorities."""

import re
import unicodedata

from simroute.fleet.runs import MOMENTS

#: For each role, the words that name it plainly and those that only suggest it. Headers are matched
#: as `words` spells them. Those such as "e times 03" are NEMSIS elements.
_NAMES = {
    "time": (r"receiv|psap|\bcall|e times 01", r"creat|report|incident|alarm|open|e times 02"),
    "dispatched": (r"dispatch|assign|mobili[sz]|allocat|e times 03", r"notif|alert|alarm|paged"),
    "departed": (r"en ?route|\benr\b|mobile\b|activat|responding|e times 05", r"respon|depart"),
    "arrived": (r"\b(on|at) ?scene|arriv.* scene|scene arriv|e times 06", r"arriv|\barr\b|scene"),
    "left_scene": (
        r"transport|\b(left|leave|depart\w*) scene|scene depart|\bto (hosp|dest)|e times 09",
        r"\b(left|leave)\b|convey",
    ),
    "at_hospital": (
        r"\b(at|arriv\w*) (hosp|dest)|(hosp|dest)\w* arriv|transport (arriv|complet)|e times 11",
        r"hosp|destination",
    ),
    "cleared": (r"clear|avail|in ?service|e times 13", r"clos|complet|finish|return|\bend\b|free"),
    "id": (
        r"\b(call|inc|incident|event|cad|job|case|run) ?(id|no|nr|num|number|ref|key)\b"
        r"|e response 03",
        r"^(id|call|incident|event)$",
    ),
    "unit": (
        r"call ?sign|radio name|e response 14"
        r"|\b(unit|vehicle|resource|apparatus|appliance) ?(id|code|name|no|number)\b",
        r"(unit|vehicle|resource|apparatus|appliance|ambulance|company)$|e response 13",
    ),
    "unit_type": (
        r"(unit|vehicle|resource|apparatus|appliance) ?(type|class|kind|category)|e response 07",
        r"level of care|capability|e response 15",
    ),
    "priority": (r"priorit|severity|acuity|urgen|triage|e dispatch 05", r"\b(prio|pri|category)$"),
    "category": (r"(call|incident|event) (type )?group", r"\b(type|nature|problem)$"),
    "station": (r"(from|home|unit) station|^station( name| id| code)?$", r"station|\bbase\b"),
    "hospital": (r"hospital|e disposition 01", r"destination|facility|e disposition 02"),
    "place": (r"location|point|coord|gps|geom|position|e scene 11", r"place|lat.*lon"),
    "lat": (r"\blat(itude)?\b", r"\by\b"),
    "lon": (r"\b(lon|lng|long|longitude)\b", r"\bx\b"),
    "x": (r"easting|^x( coord\w*)?$", r"\bx\b"),
    "y": (r"northing|^y( coord\w*)?$", r"\by\b"),
    "node": (r"^node( id)?$", r"\bnode\b"),
    "transport": (r"^(transport|convey)(ed)?$", r"transported|conveyed"),
    "dispatch_delay": (r"dispatch delay", r"call (processing|handling)"),
    "turnout": (r"turn ?out", r"chute"),
    "on_scene": (r"^(time )?on scene|scene (time|duration|min|sec)", r"at scene"),
    "handover": (r"hand ?over", r"turn ?around|offload"),
}
#: Headers by which the row of headers is told from the data, besides those of any log.
EXPECTED = (
    *(f"etimes.{number:02}" for number in range(1, 14)),
    *("unit_id", "call_type", "incident_type", "address", "date_of_call", "time_of_call"),
)
_OF_OTHER_PLACES = r"station|hosp|dest|unit|vehicle|home"
#: Words that rule a role out.
_NEVER = {
    "dispatched": r"acknowledg",
    "departed": r"scene|hosp|dest|transport",
    "arrived": r"hosp|dest|transport|left|leave|depart|clear",
    "left_scene": r"arriv|complet",
    "at_hospital": r"\bto (hosp|dest)|left|leave|depart|clear",
    "unit": r"type|class|kind|count\b|sequence|\bof\b|\bnum\b.",
    "priority": r"property",
    "station": r"area|ground|\bnum\b.|district",
    **dict.fromkeys(("place", "lat", "lon", "x", "y", "node"), _OF_OTHER_PLACES),
}
#: Moments that a log may hold and that have no role.
_OTHER_MOMENTS = (
    r"entry|enter|queue|patient|control|cancel|stag|acknowledg|transfer|updat|modif|load|as of"
    r"|e times (04|07|08|10|12|14|15|16|17)"
)
#: From the most urgent down.
_URGENCY = (
    r"echo|purple|critical|immediate|^life|highest",
    r"delta|\bred\b|^high|^emergen|potentially life|^hot",
    r"charlie|amber|orange|^urgent",
    r"bravo|yellow|medium|moderate",
    r"alpha|green|^low|routine|^non? ?(emergen|urgent|life)|^cold",
    r"omega|non ?acute|scheduled",
)


def words(header: str) -> str:
    """``DateAndTimeMobile`` and ``eTimes.03`` as ``date and time mobile`` and ``e times 03``."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z])(?=[A-Z][a-z])", " ", header)
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).lower()))


def fit(header: str, role: str) -> float:
    """2 if the header names the role plainly, 1 if it suggests it, and otherwise 0."""
    text, (plain, vague) = words(header), _NAMES[role]
    if role in _NEVER and re.search(_NEVER[role], text):
        return 0
    score = 2 if re.search(plain, text) else 1 if re.search(vague, text) else 0
    # Of several versions of one fact, the last and the exact one are best.
    lean = ("final" in text) - bool(re.search(r"initial|original|rounded", text))
    return score and score + 0.1 * lean


def names_a_time(header: str) -> bool:
    if fit(header, "id") or re.search(r"\b(id|no|number|code|zip)\b", words(header)):
        return False
    timed = re.search(r"date|time|\bdt|stamp|epoch|\b(at|ts)$", words(header))
    return bool(timed) or any(fit(header, role) for role in ("time", *MOMENTS))


def is_other_moment(header: str) -> bool:
    return bool(re.search(_OTHER_MOMENTS, words(header)))


def urgency(code: str) -> int | None:
    """The rank that a priority's own words give it; 0 is the most urgent."""
    return next((n for n, known in enumerate(_URGENCY) if re.search(known, words(code))), None)
