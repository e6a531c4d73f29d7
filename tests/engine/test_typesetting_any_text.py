"""Users' text is printed as they wrote it, in any script."""

import shutil
import subprocess
import time

import pytest

from groupfe.project.errors import ProjectError
from groupfe.project.exhibits.words import Words
from groupfe.project.typesetting import engines, fonts, pdf
from groupfe.project.typesetting.templates import escape, latex_environment

needs_tex = pytest.mark.skipif(not engines.has_pdflatex(), reason="TeX is not installed")
PREAMBLE = latex_environment().get_template("preamble.tex.j2").render()


def typeset(folder, body, beside=()):
    paper = folder / "paper.tex"
    paper.write_text(
        rf"\documentclass{{article}}{PREAMBLE}\begin{{document}}{body}\end{{document}}"
    )
    return pdf.typeset(
        paper, {name: folder / name for name in beside}, {"paper.pdf": folder / "out.pdf"}
    )


@pytest.mark.slow
@pytest.mark.skipif(not engines.unicode_engine(), reason="no Unicode TeX engine is installed")
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
@pytest.mark.parametrize("text", ["Доход семьи", "Thu nhập của người", "家庭收入"])
def test_any_script_is_printed(tmp_path, text):
    if not fonts.font_with(text):
        pytest.skip("no font for this script is installed")
    assert typeset(tmp_path, rf"\section{{{escape(text)}}}\texttt{{{escape(text)}}}") == []
    printed = subprocess.check_output(["pdftotext", tmp_path / "out.pdf", "-"], text=True)
    assert escape(printed).count(escape(text)) == 2


@needs_tex
def test_without_an_engine_or_a_font_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr(engines, "unicode_engine", lambda: None)
    with pytest.raises(ProjectError, match=r"such as Д.*XeLaTeX(?s:.*)install"):
        typeset(tmp_path, "Д")
    monkeypatch.setattr(engines, "unicode_engine", lambda: "xelatex")
    monkeypatch.setattr(fonts, "font_with", lambda _: None)
    with pytest.raises(ProjectError, match=r"no font.*家.*fonts-noto-cjk"):
        typeset(tmp_path, "家")


@needs_tex
def test_a_citation_within_an_included_file(tmp_path):
    (tmp_path / "part.tex").write_text(r"\citet{a}")
    (tmp_path / "own.bib").write_text("@book{a, author={A}, title={T}, publisher={P}, year=2000}")
    body = r"\include{part}\bibliographystyle{plainnat}\bibliography{own}"
    assert typeset(tmp_path, body, ["part.tex", "own.bib"]) == []


@pytest.mark.parametrize(("body", "is_dated"), [(r"\today", True), ("Undated.", False)])
def test_tectonic_knows_the_date_if_the_text_prints_it(tmp_path, monkeypatch, body, is_dated):
    (tool := tmp_path / "tectonic").write_text('#!/bin/sh\necho "$SOURCE_DATE_EPOCH" >paper.pdf\n')
    tool.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    typeset(tmp_path, body)
    assert int((tmp_path / "out.pdf").read_text()) == pytest.approx(time.time() * is_dated, abs=600)


def test_a_columns_label_renames_neither_an_estimator_nor_a_caveats_words():
    labels = {"cre": "Credit", "forest": "Woodland", "units": "Dwellings", "fe": "Within"}
    words = Words(labels, {"ambiguous_columns": ["cre", "forest"]})
    assert list(map(words.estimator, ["CRE", "Forest", "FE"])) == ["CRE", "Random forest", "Within"]
    finding = (
        "units differ in lasting ways, which is likely to bias the coefficient of units (a lot)"
    )
    caveat = {"about": ["CRE"], "code": "other", "terms": ["units"], "finding": finding}
    ((subject, text),) = words.paragraphs([caveat], {"names": ["CRE", "FE"]})
    assert subject == "CRE" and text.startswith("Units differ") and "of Dwellings (" in text
