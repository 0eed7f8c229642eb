"""The pages' templates, in which users' text is always escaped."""

from importlib import resources

import jinja2


def template(path: str) -> jinja2.Template:
    """`path` is within the package. A bare name, as in an include, is one of the report's."""

    def source(name: str) -> str:
        folder, _, file = name.rpartition("/")
        package = resources.files(f"ceem_mc.{folder.replace('/', '.') or 'benchmarks.report'}")
        return package.joinpath(file).read_text(encoding="utf-8")

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(source), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(path)
