"""An instance: its sizes and rules, and a map."""

from ceem_mc.cards import Card, Grid
from ceem_mc.ground.wording import counted
from ceem_mc.plots.captions import timing_words
from ceem_mc.plots.routes import plot
from ceem_mc.problem import Instance

# A larger map would keep the cell waiting.
_MOST_DRAWN = 5_000


def card(instance: Instance) -> Card:
    sensors, units, timing = instance.sensors, instance.units, instance.timing
    facts: dict[str, str] = {"objective": instance.objective}
    for name in ("demand", "e_max", "e_low"):
        facts[name] = units.spoken("energy", getattr(instance, name))
    facts |= {name: f"{getattr(instance, name):.6g}" for name in ("theta", "alpha", "beta")}
    facts["at or below e_low"] = str(sum(each.remaining <= instance.e_low for each in sensors))
    if timing and timing.horizon:
        facts["threatened"] = str(sum(map(timing.threatens, sensors)))
    lines = [f"Rules: {instance.rules}."]
    lines += [f"Timing: {timing_words(timing, units)}."] if timing else []
    lines += ["Distances come from a matrix."] if instance.matrix else []
    sizes = f"{counted(len(sensors), 'sensor')}, {counted(len(instance.chargers), 'charger')}"
    return Card(
        f"{instance.name or 'An instance'}: {sizes}",
        [*lines, Grid(list(facts), [list(facts.values())])],
        plot(instance) if len(sensors) <= _MOST_DRAWN else None,
    )
