"""The manual's configuration. Build it with `sphinx-build -W docs OUT`."""

import sys
from pathlib import Path

import cirqcare

sys.path.insert(0, str(Path(__file__).with_name("_extensions")))

project = "cirqcare"
copyright = "The cirqcare developers"
release = cirqcare.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "command_pages",
    "plain_docstrings",
    "mathml",
]
exclude_patterns = ["_*", "**/.ipynb_checkpoints"]
templates_path = ["_templates"]
default_role = "py:obj"
# Smart quotes would turn the two hyphens of a flag into a dash.
smartquotes = False

myst_enable_extensions = ["deflist", "dollarmath", "html_image"]
myst_heading_anchors = 3
# The notebooks are stored with their outputs, and the tests execute them.
nb_execution_mode = "off"
nb_merge_streams = True

autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_use_ivar = True
python_use_unqualified_type_names = True

html_theme = "furo"
html_title = f"cirqcare {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
