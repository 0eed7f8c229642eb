"""A plan as one page that needs no network: who dies, the map, the timeline, and a sheet each."""

import base64
import math
from functools import partial

from matplotlib.figure import Figure

from ceem_mc.ground.templates import template
from ceem_mc.ground.wording import some
from ceem_mc.plots.fleet import going_words, groups, idle
from ceem_mc.plots.routes import add_key, draw
from ceem_mc.plots.style import COLOURS, panels, rendered
from ceem_mc.plots.timeline import draw_timeline, timeline_height
from ceem_mc.problem import Instance, Plan, Result, evaluate
from ceem_mc.writing.day import Clock, shifts

# With more sensors, a drawing is heavier than a picture.
_MOST_DRAWN = 500


def page_text(instance: Instance, plan: Plan | Result, clock: Clock | None) -> str:
    result, units = evaluate(instance, plan), instance.units

    def embedded(figure: Figure) -> str:
        kind = "svg" if len(instance.sensors) <= _MOST_DRAWN else "png"
        data = base64.b64encode(rendered(figure, kind)).decode()
        return f"data:image/{kind}{'+xml' * (kind == 'svg')};base64,{data}"

    def at(seconds: float) -> str:
        return clock.at(seconds, brief=True) if clock else units.spoken("time", seconds, 5)

    def length(value: float) -> str:
        in_km = units.length == "m" and value >= 1000
        return f"{value / 1000:,.1f} km" if in_km else units.spoken("length", value, 4)

    figure, (axes,) = panels(1, 1, 8, 6.5)
    add_key(figure, draw(axes, instance, result, ""))
    pictures = {"map": embedded(figure)}
    if instance.clock:
        figure, (axes,) = panels(1, 1, 9, 1 + timeline_height(instance, result))
        draw_timeline(axes, instance, result, (clock.start.time(), at) if clock else None)
        pictures["timeline"] = embedded(figure)
    dead, at_home = set(result.dead), idle(instance, result)
    return template("writing/page.html.j2").render(
        instance=instance,
        result=result,
        is_optimal=isinstance(plan, Result) and plan.status == "optimal" and result.feasible,
        dying=sorted((s.remaining / (s.rate or 1), s.id) for s in instance.sensors if s.id in dead),
        has_rates=any(sensor.rate for sensor in instance.sensors),
        pictures=pictures,
        shifts=[each for each in shifts(instance, result) if each.charger.id not in at_home],
        groups=groups(instance),
        at_home=at_home,
        going=going_words(instance, at_home),
        unlimited=math.inf,
        colours=COLOURS,
        clock=clock,
        some=some,
        spoken=partial(units.spoken, digits=4),
        at=at,
        length=length,
        energy=partial(units.spoken, "energy", digits=3),
        time=partial(units.spoken, "time", digits=4),
    )
