"""None"""

import io
import json
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import groupfe
from groupfe.cli import main
from support import DYNAMIC, FIXTURES, KEYS, ROOT, borrow_compiled, fit, simulated

MODEL = [str(FIXTURES / "panel.csv"), "--formula", DYNAMIC, "--unit", "unit", "--time", "year"]


def test_fit_prints_json_and_warns_on_standard_error(panel, capsys):
    assert main(["fit", *MODEL, "--groups", "2", "--se", "delta", "--json"]) == 0
    out, err = capsys.readouterr()
    printed, expected = json.loads(out), fit(DYNAMIC, panel, "gfe:groups=2")
    assert printed["ape"]["lag(y)"]["se"] == pytest.approx(expected.ape("delta").se["lag(y)"])
    assert printed["coef"]["x"]["estimate"] == pytest.approx(expected.coef().estimate["x"])
    assert (printed["n_obs"], printed["n_dropped"], printed["n_groups"]) == (908, 0, 2)
    assert err.startswith("warning: K = 2 is outside")


@pytest.mark.parametrize(
    ("options", "title"),
    [([], "Fixed-T"), (["--gamma", "0.6"], "GFE gamma=0.6"), (["--means", "x"], "CRE means=x")],
)
def test_the_default_is_auto_unless_an_option_names_another(options, title, capsys):
    assert main(["fit", *MODEL, *options]) == 0
    assert capsys.readouterr().out.startswith(f"{title} logit")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", *MODEL, "--estimator", "fe", "--gamma", "0.5"], "gamma does not apply"),
        (["fit", *MODEL, "--estimator", "pooled", "--seed", "0"], "seed does not apply"),
        (["fit", *MODEL, "--estimator", "ols"], "estimator must be one of"),
        (["fit", *MODEL, "--unit", "unti"], "Did you mean 'unit'"),
        (["fit", "nowhere.csv", *MODEL[1:]], "no file nowhere.csv"),
        (["compare", *MODEL, "--estimators", "firth"], "Firth: "),
        (["compare", *MODEL, "--output", MODEL[0]], "would overwrite the data file"),
        (["path", *MODEL, "--plot", "path.doc"], "ending of --plot"),
        (["path", *MODEL, "--term", "z"], "term must be one of"),
        (["forecast", *MODEL, "--periods", "1900"], "no rows for 1900"),
    ],
)
def test_mistakes_exit_with_two(capsys, arguments, message):
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert message in err and not out


def test_tables_equal_the_library_s(panel, capsys, tmp_path):
    def table(*arguments):
        assert main([arguments[0], *MODEL, *arguments[1:], "--format", "csv"]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out))

    compared = table("compare", "--estimators", "fe,bc", "gfe:gamma=1")
    alone = [fit(DYNAMIC, panel, name).ape().estimate for name in ("fe", "bc", "gfe:gamma=1")]
    np.testing.assert_allclose(compared.estimate, np.concatenate(alone))
    path = table("path", "--gammas", "0.5", "1", "--plot", str(tmp_path / "path.png"))
    np.testing.assert_allclose(path.estimate[3:], alone[2])
    assert (tmp_path / "path.png").read_bytes().startswith(b"\x89PNG")
    np.testing.assert_allclose(
        table("spread", "--gamma", "1", "--seeds", "2").estimate[:3], alone[2]
    )
    expected = groupfe.forecast(DYNAMIC, panel, **KEYS, periods=[2009]).scores
    np.testing.assert_allclose(table("forecast", "--periods", "2009").cutoff, expected.cutoff, 1e-5)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
def test_names_and_labels_compile_as_text(tmp_path):
    name = r"_%&#$\input{x}^~é"
    data = simulated().rename(columns={"x": name})
    labels = {"[a]*Łódź ő ș": "fe", "γ 中 <b>": "pooled"}
    table = groupfe.compare(f"y ~ `{name}`", data, **KEYS, estimators=labels).to_latex()
    preamble = r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{lmodern,booktabs}"
    (tmp_path / "t.tex").write_text(preamble + r"\begin{document}" + table + r"\end{document}")
    subprocess.run(
        ["pdflatex", "-halt-on-error", "t"], cwd=tmp_path, check=True, capture_output=True
    )
    assert r"\_\%\&\#\$\textbackslash{}input\{x\}" in table


def test_help_loads_nothing_heavy():
    code = "import sys, groupfe.cli; groupfe.cli.build_parser(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "numba"} & set(loaded)


@pytest.mark.slow
def test_the_wheel_holds_the_library_alone_and_works_elsewhere(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "src", source / "src", ignore=shutil.ignore_patterns("*.egg-info"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert {name.split("/")[0].split("-")[0] for name in wheel.namelist()} == {"groupfe"}
    metadata = next(tmp_path.glob("site/*-info/METADATA")).read_text().splitlines()
    (needs,) = (line for line in metadata if line.startswith("Requires-Dist: snakemake"))
    assert needs.endswith('extra == "paper"')
    resources = [
        ROOT / "src/groupfe/project/resources",
        tmp_path / "site/groupfe/project/resources",
    ]
    ours, shipped = (
        {path.relative_to(top) for path in top.rglob("*") if "__pycache__" not in path.parts}
        for top in resources
    )
    assert ours == shipped
    borrow_compiled(tmp_path / "site")
    code = "import groupfe.cli as c, sys; print(c.__file__); sys.exit(c.main(sys.argv[1:]))"
    command = [sys.executable, "-c", code, "fit", *MODEL, "--estimator", "fe"]
    output = subprocess.check_output(command, cwd=tmp_path / "site", text=True)
    assert output.startswith(str(tmp_path)) and "-0.2805" in output
