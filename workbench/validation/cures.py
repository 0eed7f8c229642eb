"""What to do about each kind of failure."""

from ceem_mc.formats.own.plain import text_version
from ceem_mc.ground.wording import listed
from ceem_mc.problem import Instance
from ceem_mc.solving.naming.choice import POLICY, Choice

_LISTS = "Return a list of sensor indices for each charger, and the amounts are set for you."
_SMALL_ONES = "Small ones have empty routes, more chargers than sensors, and coincident sites."
_CURES = {
    "breaks-floor": (
        "Every charger must spend theta × its e_max on charging, so give each one enough sensors. "
        "ceem_mc.scorer(instance) reports the shortfall."
    ),
    "breaks-rescue": (
        "Visit every sensor in instance.arrays().required, with energy left for its `least`."
    ),
    "breaks-budget": (
        "Keep each charger within its e_max, which also pays for travel if "
        f"instance.rules.travel_in_budget is set. {_LISTS}"
    ),
    "breaks-range": (
        "Keep each route's length within its charger's instance.arrays().range, with the way home "
        "if it `returns`. Drop stops, or give them to another charger."
    ),
    "breaks-capacity": f"Spend from 0 to instance.arrays().most on each sensor. {_LISTS}",
    "breaks-one-charger": "Put each sensor on one charger's route only.",
    "breaks-visit": f"Put each sensor that a charger charges on its path. {_LISTS}",
    "breaks-empty": "Charge at least one sensor that has room, also when none needs rescue.",
    "breaks-period": (
        "End each route by its charger's instance.arrays().period. It takes each leg's `duration`, "
        "or else distance / speed; each stop's service; and energy / power. Drop stops, or spend "
        f"less. {_LISTS}"
    ),
    "breaks-deadline": (
        "Begin to charge each sensor by its instance.arrays().deadline, and give it `to_save`. "
        "Put the urgent ones first, as charging delays all later stops. "
        "ceem_mc.scorer(instance) reports the shortfall."
    ),
    "breaks-custom": "Keep the constraint that is named. Your method is not told of it.",
    "not-repeatable": (
        "Take a `seed` parameter, and draw from np.random.default_rng(seed) or from the global "
        "generators, which are seeded for you. Do not depend on the clock, on the order of a set "
        "of strings, or on state left by an earlier call."
    ),
    "timeout": (
        "Take a `time_limit` parameter and stop by it, or yield each better plan, so that the "
        "last one in time counts. If the method just needs longer, raise --time-limit."
    ),
    "no-plan": "Return or yield your best attempt even if it breaks a rule; +repair may mend it.",
}
_SCHEDULE_CURES = {
    "breaks-budget": (
        "Travel is paid from e_max here. Stop at the station, whose index is the number of "
        "sensors, before a leg that would leave too little for the way home."
    ),
    "breaks-one-charger": "Give each sensor to one charger, or have the second wait for the first.",
    "breaks-visit": "Take no leg that is infinite in instance.arrays().distance.",
}
_PROGRAM_CURES = {
    "not-repeatable": "Pass {seed} in the command, and draw all that is random from it.",
    "timeout": "Print a PLAN line as soon as there is a plan, and flush after each.",
    "no-plan": "Print your best attempt, as in PLAN 2 0 | 1, even if it breaks a rule.",
    "crash": f"Run the program on the instance; solve --log shows what it prints. {_SMALL_ONES}",
}


def cure_for(kind: str, message: str, choice: Choice, instance: Instance) -> str:
    cures = _CURES | _SCHEDULE_CURES if instance.is_continuous else _CURES
    if choice.outside and not kind.startswith("breaks-"):
        return _PROGRAM_CURES.get(kind, _PROGRAM_CURES["crash"])
    if "may answer an action" in message:
        return "Return one of the actions that are true in state.mask, as a whole number."
    if kind == "timeout" and choice.base_name == POLICY:
        return "Answer sooner, or make fewer and longer stops; or else raise --time-limit."
    if "malformed plan" in message:
        station = "with n for" if instance.is_continuous else "without"
        return f"Return one list for each charger, of sensor indices or ids, {station} the station."
    if kind not in cures:
        return f"Call the function on the instance in a debugger. {_SMALL_ONES}"
    repairable = kind.startswith("breaks-") and not choice.repair
    return cures[kind] + (f" Or name the method {choice.spelling}+repair." if repairable else "")


def fleet_hint(shrunk: Instance, choice: Choice) -> str:
    """Shrinking drops the keys that a failure does not need, so those that are left matter."""
    keys = sorted({f"`{key}`" for charger in shrunk.chargers for key in charger.own})
    needs = [f"a charger's own {listed(keys)}"] if keys else []
    needs += ["durations"] * bool(shrunk.durations)
    where = f", so its text is in version {text_version(shrunk)}"
    where = where if choice.outside else ": see instance.arrays()"
    return f" The example has {' and '.join(needs)}{where}." if needs else ""
