"""Which TeX programs this machine has, and how to get them."""

import os
import shutil
import subprocess
import sys

TEX_PACKAGES = "texlive-latex-base texlive-latex-recommended lmodern"
UNICODE_PACKAGES = "texlive-xetex texlive-fonts-recommended"


def has_tex() -> bool:
    return has_pdflatex() or bool(shutil.which("tectonic"))


def has_pdflatex() -> bool:
    return _has(["pdflatex", "bibtex"], ["booktabs.sty", "lmodern.sty"])


def unicode_engine() -> str | None:
    """An engine that can set any script, given a font for it."""
    if _has(["xelatex", "bibtex"], ["fontspec.sty", "pzdr.tfm"]):  # hyperref needs that font
        return "xelatex"
    if _has(["lualatex", "bibtex"], ["fontspec.sty", "luaotfload.sty"]):
        return "lualatex"
    return "tectonic" if shutil.which("tectonic") else None


def _has(programs: list[str], styles: list[str]) -> bool:
    if not all(map(shutil.which, [*programs, "kpsewhich"])):
        return False
    return subprocess.run(["kpsewhich", *styles], capture_output=True, check=False).returncode == 0


def install_command(debian_packages: str = TEX_PACKAGES) -> str:
    if "CONDA_PREFIX" not in os.environ:
        if sys.platform == "darwin":
            return "brew install tectonic"
        if shutil.which("apt-get"):
            return f"sudo apt-get install --no-install-recommends {debian_packages}"
    return "conda install -c conda-forge tectonic"


def how_to_get_tex() -> str:
    return f"TeX is missing, so this run made no PDF. Get it, and run again:\n  {install_command()}"
