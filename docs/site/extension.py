"""Equations as MathML, which a browser typesets by itself, and the commands' own help."""

import contextlib
import io

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util.docutils import SphinxDirective
from typer.main import get_command

from ceem_mc.cli.app import app


def _writer(display):
    def write(translator, node):
        translator.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return write, None


def _commands(command, words):
    yield words
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, [*words, name])


class CommandsHelp(SphinxDirective):
    def run(self):
        sections = []
        for words in _commands(get_command(app), []):
            with contextlib.redirect_stdout(io.StringIO()) as shown:
                app([*words, "--help"], "ceem-mc", standalone_mode=False, terminal_width=84)
            title, text = " ".join(["ceem-mc", *words]), shown.getvalue()
            section = nodes.section(ids=[nodes.make_id(title)])
            section += [nodes.title(text=title), nodes.literal_block(text, text)]
            sections.append(section)
        return sections


def setup(sphinx):
    sphinx.add_html_math_renderer("mathml", _writer("inline"), _writer("block"))
    sphinx.add_directive("commands-help", CommandsHelp)
    return {"parallel_read_safe": True}
