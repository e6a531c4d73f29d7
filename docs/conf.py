"""How `./run docs` builds the manual, with a reference made from the docstrings."""

import re
import shutil
from pathlib import Path

import groupfe
from groupfe.cli import build_parser

ROOT = Path(__file__).parents[1]
# The reference's sections, and the folders or modules whose public names each has.
SECTIONS = {
    "Analyses": ("analyses",),
    "A fit": ("results",),
    "Estimators": ("estimators",),
    "Data": ("readers", "example"),
    "Pictures": ("output",),
    "Notes and errors": ("notes", "errors"),
}

project, release = "groupfe", groupfe.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "PROJECT" if (ROOT / "PROJECT.md").exists() else "README"  # its name in a package
include_patterns = [f"{root_doc}.md", "CHANGELOG.md", "data/CREDITS.md", "docs/*.md", "docs/*.png"]
default_role, myst_heading_anchors, smartquotes = "literal", 4, False
autodoc_member_order, autodoc_typehints = "bysource", "description"
autodoc_typehints_description_target, autodoc_preserve_defaults = "documented_params", False
napoleon_use_ivar, toc_object_entries_show_parents, add_module_names = True, "hide", False
html_theme, html_title, html_show_copyright, html_copy_source = "furo", "groupfe", False, False


def reference() -> str:
    homes = {name: getattr(groupfe, name).__module__.split(".")[1] for name in groupfe.__all__}
    section_of = {home: title for title, folders in SECTIONS.items() for home in folders}
    entries = dict.fromkeys(SECTIONS, "")
    for name in sorted(homes, key=lambda name: (name[0].isupper(), name)):
        kind = "class" if isinstance(getattr(groupfe, name), type) else "function"
        has_members = kind == "class" and homes[name] in ("analyses", "results")
        members = "   :members:\n" if has_members else ""
        entries[section_of[homes[name]]] += f".. auto{kind}:: groupfe.{name}\n{members}\n"
    return "".join(f"\n## {title}\n\n```{{eval-rst}}\n{rst}```\n" for title, rst in entries.items())


def commands() -> str:
    (subcommands,) = (action for action in build_parser()._actions if action.dest == "command")
    return "\n## The command\n" + "".join(
        f"\n### groupfe {name}\n\n```text\n{parser.format_help()}```\n"
        for name, parser in subcommands.choices.items()
    )


def complete(app, name, source):
    """The README's own links are the site's contents, so that there is one list of pages."""
    if name == root_doc:
        pages = re.findall(r"(?m)^\| \[[^]]+\]\((\S+)\.md\)", source[0])
        listed = "\n".join([*pages, "data/CREDITS", "CHANGELOG"])
        source[0] += f"\n```{{toctree}}\n:hidden:\n\n{listed}\n```\n"
    elif name == "docs/reference":
        source[0] += reference() + commands()


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", complete)
    app.connect("build-finished", add_index)
