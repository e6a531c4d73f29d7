"""What to write here for the habits of Stata, R and pandas."""

import re
from collections.abc import Collection

from groupfe.errors import InputError

FUNCTIONS = {
    **dict.fromkeys(("factor", "as.factor", "as_factor", "i"), "C(x) for a category's dummies"),
    **dict.fromkeys(("L", "l", "shift", "Lag", "plm.lag"), "lag(x), or lag(x, 2)"),
    **dict.fromkeys(("F", "f"), "lead(x)"),
    **dict.fromkeys(("D", "d"), "diff(x)"),
    **dict.fromkeys(("mean", "ave", "between"), "unit_mean(x) for a unit's mean, or center(x)"),
    **dict.fromkeys(("ln",), "np.log(x)"),
    **dict.fromkeys(("sqrt",), "np.sqrt(x)"),
    **dict.fromkeys(("ifelse", "cond"), "np.where(condition, a, b)"),
}
STATA_OPERATOR = re.compile(r"(?i)(?:([lfd])(\d*)|(i|ib\d+|c))\.(.+)")
BAR = (
    "'|' has no meaning in this formula. Unit effects come from the estimator, with unit= "
    "(--unit); for period effects write C(year), or give time_effects=True (--time-effects)"
)
POWER = "does not raise to a power here: write I(x**2)"


def refuse_stata_operator(name: str, columns: Collection[str]) -> None:
    """For a name that is not a column, such as L.x."""
    found = STATA_OPERATOR.fullmatch(name)
    if not found or found[4].casefold() not in {column.casefold() for column in columns}:
        return
    shift, count, kind, column = found.groups()
    if shift:
        function = {"l": "lag", "f": "lead", "d": "diff"}[shift.lower()]
        times = int(count or 1)
        ours = f"{function}({column}, {times})" if times > 1 else f"{function}({column})"
        if function == "diff":  # Stata's D2 is the difference of the difference
            ours = "diff(" * times + column + ")" * times
    elif kind.lower().startswith("ib"):
        ours = f"C({column}, Treatment({kind[2:]}))"
    else:
        ours = column if kind.lower() == "c" else f"C({column})"
    raise InputError(f"{name} is Stata's spelling: write {ours}")


def refuse_foreign_function(name: str, argument: str) -> None:
    if name in FUNCTIONS:
        ours = FUNCTIONS[name].replace("(x", f"({argument}")
        raise InputError(f"there is no function {name}() here: write {ours}")


def refuse_stata_interaction(text: str) -> None:
    if "#" in re.sub(r"`[^`]*`|'[^']*'|\"[^\"]*\"", "", text):
        raise InputError("# is Stata's spelling: write x:z for x#z, and x*z for x##z")
