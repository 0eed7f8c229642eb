"""Sphinx's settings. The pages are the manual's own Markdown, and the site needs no network."""

import sys
from pathlib import Path

import ceem_mc

sys.path.append(str(Path(__file__).parent))

project, release = "ceem-mc", ceem_mc.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "extension"]
highlight_language = "none"
default_role, smartquotes = "literal", False

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
# Dollar signs are mathematics only where they would be on GitHub.
myst_dmath_allow_space = myst_dmath_allow_digits = False

autodoc_typehints, autodoc_member_order = "none", "bysource"

html_theme, html_title, html_math_renderer = "furo", f"ceem-mc {release}", "mathml"
html_show_copyright = html_show_sourcelink = False
html_static_path, html_css_files = ["site.css"], ["site.css"]
