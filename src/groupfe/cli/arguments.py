"""The `groupfe` command's arguments."""

import argparse
from typing import Any, get_args

from groupfe import __version__, catalogue, parameters
from groupfe.catalogue import CLASSIFIERS, RULES

ESTIMATORS = (
    ", ".join(f"{name} ({purpose})" for name, (_, purpose) in catalogue.ESTIMATORS.items())
    + "; options follow a colon, as in gfe:gamma=0.6 or cre:errors=ar1"
)
PROJECT_COMMANDS = {
    "new": "start a project: a folder that goes from your data to a paper",
    "build": "build a project's results, tables, figures and paper",
    "package": "build a project's replication package for a journal",
    "export": "write a project's paper for Overleaf, and its tables and figures for Word",
    "verify": "in an unpacked package, compare the rebuilt results with the shipped ones",
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="groupfe", description="Logit and probit for panels, with grouped fixed effects."
    )
    parser.add_argument("--version", action="version", version=f"groupfe {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        _add_model(sub, needs_time=name in ("forecast", "persistence"), several=name == "compare")
        return sub

    fit = command("fit", "fit one model")
    _add_estimator(fit)
    _add_inference(fit)
    fit.add_argument("--auxiliary", action="store_true", help="show CRE's auxiliary coefficients")
    fit.add_argument("--constant", action="store_true", help="show that of a pooled or CRE fit")
    fit.add_argument(
        "--initial-equation", action="store_true", help="of a modelled initial outcome"
    )
    fit.add_argument("--odds-ratios", action="store_true", help="show them too")
    fit.add_argument("--test", nargs="+", metavar="TERM", help="a joint test; 'x + z = 0' too")
    fit.add_argument("--combine", nargs="+", metavar="SUM", help="of coefficients, like 'x + 2*z'")
    fit.add_argument("--mundlak", action="store_true", help="test CRE's unit means")
    _add_questions(fit)
    fit.add_argument("--json", action="store_true", help="print JSON")

    compare = command("compare", "several estimators side by side")
    _add_estimators(compare, ["pooled", "fe", "bc", "gfe"])
    compare.set_defaults(estimators=None)
    compare.add_argument("--show", choices=get_args(parameters.Show), default="ape")
    compare.add_argument(
        "--column",
        nargs="+",
        action="append",
        metavar="SETTING",
        help="a column's heading and then its settings, as in: --column Women 'subset=female == 1' "
        "estimator=cre. Repeat it for each column",
    )
    compare.add_argument(
        "--difference", nargs=2, metavar="COLUMN", help="test one column against another"
    )
    compare.add_argument(
        "--keep", nargs="+", metavar="TERM", help="show only these terms, in this order"
    )
    compare.add_argument(
        "--drop", nargs="+", metavar="TERM", help="leave these terms out of the table"
    )
    for name, example in (
        ("labels", "educ=Schooling"),
        ("indicators", "'Year effects=C(year)'"),
        ("spans", "'By sex=Women,Men'"),
    ):
        compare.add_argument(
            f"--{name}", nargs="+", metavar="NAME=VALUE", help=f"such as {example}"
        )
    compare.add_argument(
        "--auxiliary", action="store_true", help="show CRE's auxiliary coefficients"
    )
    compare.add_argument("--constant", action="store_true", help="show it, with --show coef")
    compare.add_argument(
        "--stars", nargs="*", type=float, metavar="P", help="default levels: 0.1 0.05 0.01"
    )
    compare.add_argument("--digits", type=int, metavar="N", help="decimals (default: 4)")
    compare.add_argument(
        "--statistics",
        nargs="+",
        metavar="NAME",
        help="further rows: loglik aic bic pseudo_r2 r2 auc clusters n_obs units",
    )
    _add_inference(compare)
    _add_output(compare, ["text", "csv", "latex", "html", "docx"])

    describe = command("describe", "summary statistics of the estimation sample")
    describe.add_argument("--within", metavar="COL", help="give them for each group of this column")
    _add_output(describe, ["text", "csv"])

    path = command("path", "APEs, K and the dropped share over gamma")
    path.add_argument("--gammas", nargs="+", type=float, help="default: 0.05, 0.10, ..., 1")
    _add_grouping(path, choose_k=False)
    path.add_argument("--term", help="show this term only")
    path.add_argument("--plot", metavar="FILE", help="also draw it, as .pdf, .png or .svg")
    _add_inference(path)
    _add_output(path, ["text", "csv"])

    spread = command("spread", "how a GFE fit moves with the k-means seed and the scaling")
    _add_grouping(spread, choose_k=True)
    spread.add_argument("--seeds", type=int, default=10, metavar="N", help="how many (default: 10)")
    spread.add_argument("--scalings", nargs="+", help="try each of these")
    _add_inference(spread)
    _add_output(spread, ["text", "csv"])

    forecast = command("forecast", "forecasts out of sample, and their scores")
    forecast.add_argument(
        "--periods",
        nargs="+",
        required=True,
        help="the periods to forecast, or a range like 1995..2004",
    )
    rivals = ", ".join(f"{name} ({what})" for name, what in (RULES | CLASSIFIERS).items())
    _add_estimators(forecast, ["fe", "gfe"], f"; or a rival: {rivals}")
    forecast.add_argument(
        "--horizon", type=int, metavar="H", help="the event is a 1 within H periods"
    )
    forecast.add_argument(
        "--onsets", action="store_true", help="only rows whose last known outcome was 0"
    )
    forecast.add_argument("--gap", type=int, metavar="N", help="leave N more periods before each")
    forecast.add_argument("--rolling", type=int, metavar="N", help="fit only the last N periods")
    forecast.add_argument("--cutoff", type=float, metavar="P", help="alarm from this probability")
    forecast.add_argument("--versus", metavar="NAME", help="each one's scores less this one's")
    forecast.add_argument("--plot", metavar="FILE", help="also draw it, as .pdf, .png or .svg")
    forecast.add_argument(
        "--winsorise", type=float, default=0.0, metavar="SHARE", help="clip this much of each tail"
    )
    forecast.add_argument("--predictions", metavar="FILE", help="write each forecast, as CSV")
    _add_output(forecast, ["text", "csv"])

    check = command("check", "simulate from a fit, and compare the draws with the data")
    _add_estimator(check, own_seed=True)
    _add_estimators(check, ["pooled", "fe", "bc", "gfe", "cre"])
    check.add_argument("--draws", type=int, default=100, metavar="N", help="default: 100")
    check.add_argument("--plot", metavar="FILE", help="also draw it, as .pdf, .png or .svg")
    _add_output(check, ["text", "csv"])

    persistence = command("persistence", "state dependence, or shocks that last? Rival models")
    persistence.add_argument("--plot", metavar="FILE", help="also draw it, as .pdf, .png or .svg")
    persistence.add_argument("--json", action="store_true", help="print JSON")
    _add_inference(persistence, by=False)
    _add_output(persistence, ["text", "csv"])
    _add_project_commands(commands)
    return parser


def _add_project_commands(commands: Any) -> None:
    for name, purpose in PROJECT_COMMANDS.items():
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if name == "new":
            sub.add_argument("folder", metavar="DIR", help="the folder for the new project")
            sub.add_argument(
                "--example", metavar="NAME", help="start from unions, road_deaths or long_hours"
            )
            sub.add_argument(
                "--file", help="start from this data file, with a row for each unit and period"
            )
            sub.add_argument("--formula", help="the model, such as 'y ~ lag(y) + x'")
            sub.add_argument("--unit", metavar="COL", help="the column that identifies a unit")
            sub.add_argument("--time", metavar="COL", help="the column of periods")
            continue
        text = "the project's folder (default: the current one)"
        sub.add_argument("folder", metavar="DIR", nargs="?", default=".", help=text)
        if name != "verify":
            sub.epilog = (
                "Any further arguments go to Snakemake, after DIR if you give one. For example, -n "
                "shows what would run, --cores 1 uses one core, and --config link=probit overrules "
                "a setting."
            )


def _add_questions(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("questions")
    group.add_argument(
        "--at",
        nargs="+",
        action="extend",
        metavar="X=VALUE",
        help="set variables; x=0,1,2 is a grid",
    )
    group.add_argument("--within", metavar="COL", help="average in each of its levels")
    group.add_argument(
        "--differences",
        action="store_true",
        help="of each level, or else of each value, from the first",
    )
    group.add_argument("--probabilities", action="store_true", help="average predictions")
    group.add_argument("--transitions", action="store_true", help="entry, exit and what follows")
    group.add_argument(
        "--plot",
        metavar="FILE",
        help="draw the last of these along its grid, or else the search for K",
    )
    group.add_argument("--term", help="the row to draw (default: the first)")


def _add_model(parser: argparse.ArgumentParser, needs_time: bool, several: bool) -> None:
    parser.add_argument(
        "file", help="CSV, TSV, Excel, Stata, Parquet or R; a row a unit and period"
    )
    parser.add_argument(
        "--formula",
        required=True,
        action="append" if several else "store",
        help="like 'y ~ lag(y) + x'; it is run as code" + ". Repeat it for more columns" * several,
    )
    parser.add_argument("--unit", required=True, metavar="COL", help="the column of ids, or A,B")
    parser.add_argument(
        "--time", required=needs_time, metavar="COL", help="years, waves or dates; or YEAR,PART"
    )
    parser.add_argument("--link", choices=get_args(parameters.LinkName), default="logit")
    parser.add_argument("--time-effects", action="store_true", help="an intercept for each period")
    parser.add_argument(
        "--subset", metavar="CONDITION", help="use only these rows, like 'age < 60'"
    )
    parser.add_argument("--weights", metavar="COL", help="sampling weights")
    parser.add_argument("--cluster", metavar="COL", help="what errors sum over; A+B for two ways")
    parser.add_argument("--frequency", metavar="COL", help="how many times each row counts")
    parser.add_argument(
        "--separation",
        choices=get_args(parameters.Separation),
        help="of perfectly predicted rows (default: error)",
    )
    parser.add_argument(
        "--silence",
        nargs="+",
        action="extend",
        default=[],
        metavar="CODE",
        help="give no warning for these notes; each warning ends with its code",
    )
    reading = parser.add_argument_group("reading the file (detected unless given)")
    reading.add_argument("--encoding")
    reading.add_argument("--separator")
    reading.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")
    reading.add_argument(
        "--sheet", help="an Excel sheet, a data frame in an R file, or a file in a zip"
    )
    reading.add_argument(
        "--labelled-missing",
        action=argparse.BooleanOptionalAction,
        help="whether numbers that a Stata or R file labels as non-response become missing values",
    )


def _add_estimator(parser: argparse.ArgumentParser, own_seed: bool = False) -> None:
    parser.add_argument("--estimator", default="gfe", help=f"{ESTIMATORS} (default: gfe)")
    _add_grouping(parser, choose_k=True, seed=not own_seed)
    parser.add_argument(
        "--means", nargs="+", metavar="TERM", help="those in CRE's unit effect, or none"
    )
    if own_seed:
        parser.add_argument("--seed", dest="draw_seed", type=int, default=0, help="of the draws")
    else:
        parser.add_argument("--bootstrap", type=int, metavar="B", help="the jackknife's draws")


def _add_grouping(parser: argparse.ArgumentParser, choose_k: bool, seed: bool = True) -> None:
    group = parser.add_argument_group("groups")
    if choose_k:
        group.add_argument("--gamma", type=float, metavar="G", help="in (0, 1]; default: 0.4")
        group.add_argument(
            "--groups",
            type=count_or_auto,
            metavar="K",
            help="a number of groups; auto takes it from the data",
        )
    group.add_argument("--group-on", dest="on", nargs="+", metavar="TERM", help="default: all")
    group.add_argument("--scaling", help="blm (default), standard, none or joint (for auto)")
    group.add_argument("--algorithm", help="hartigan (default) or lloyd")
    group.add_argument("--init", help="auto (default), kmeans++, random or split")
    group.add_argument("--starts", type=int)
    if seed:
        group.add_argument("--seed", type=int, metavar="S")


def _add_estimators(parser: argparse.ArgumentParser, default: list[str], more: str = "") -> None:
    text = f"{ESTIMATORS}{more} (default: {' '.join(default)})"
    parser.add_argument("--estimators", nargs="+", default=default, metavar="NAME", help=text)


def _add_inference(parser: argparse.ArgumentParser, by: bool = True) -> None:
    parser.add_argument(
        "--se",
        choices=get_args(parameters.ErrorKind),
        help="default: cluster, but delta for plain coefficients; bootstrap if drawn; "
        "cr3 on few clusters",
    )
    parser.add_argument("--level", type=float, default=0.95, help="of intervals (default: 0.95)")
    if by:
        parser.add_argument("--by", choices=get_args(parameters.By), default="term", help="APEs by")


def _add_output(parser: argparse.ArgumentParser, formats: list[str]) -> None:
    parser.add_argument("--format", choices=formats, default="text")
    parser.add_argument("--output", metavar="FILE", help="write here, not to standard output")


def count_or_auto(text: str) -> int | str:
    return text if text == "auto" else int(text)
