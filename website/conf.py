"""Sphinx's settings. pages.py gathers the sources."""

from importlib import metadata

from docutils import nodes

from crclib.reporting.rendering import mathml

project, version = "crclib", metadata.version("crclib")
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon", "myst_nb"]

default_role = "code"
autodoc_typehints = "none"  # The docstrings give the types, in words.
autodoc_member_order = "bysource"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath", "amsmath"]
nb_execution_mode = "off"  # `make reports` has run them.
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"

html_title = f"crclib {version}"
html_theme = "pydata_sphinx_theme"
html_theme_options = {
    "navbar_center": [],
    "navbar_end": ["navbar-icon-links"],
    "footer_start": [],
    "secondary_sidebar_items": ["page-toc"],
}
# The figures are drawn for a white page.
html_context = {"default_mode": "light"}
html_sidebars = {"**": ["contents"]}
templates_path = ["templates"]
html_static_path, html_css_files = ["static"], ["site.css"]
html_copy_source = False
html_math_renderer = "mathml"


def setup(app):
    """Mathematics becomes MathML, as in the reports. MathJax would come from another host."""

    def writer(display):
        def visit(translator, node):
            translator.body.append(f'<span class="{display}-math">')
            translator.body.append(f"{mathml(node.astext(), display)}</span>")
            raise nodes.SkipNode

        return visit, None

    app.add_html_math_renderer("mathml", writer("inline"), writer("block"))
