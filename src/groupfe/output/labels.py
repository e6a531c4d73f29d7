"""What a table calls a term: the user's label, or else the term without a formula's notation."""

import re
from collections.abc import Mapping

from groupfe.term_names import spelling_free, split_terms

LEVEL = re.compile(r"(?s)(?P<name>.+?)\[(?:[A-Z]\.)?(?P<level>.*)\]")
CATEGORY = re.compile(r"C\((.*)\)")
SHIFTED = re.compile(r"(lag|lead)\(([^,()]+)(?:, *(\d+))?\)")
LOGARITHM = re.compile(r"(?:np\.)?log\(([^,()]+)\)")
OF_UNIT = {"mean": "Unit mean of", "unit_mean": "Unit mean of", "initial": "Initial"}
WRAPPED = re.compile(rf"({'|'.join(OF_UNIT)})\((.+)\)")
POWER = re.compile(r"I\(\s*(`[^`]+`|\w+)\s*\*\*\s*([23])\s*\)")
EXPRESSION = re.compile(r"(?s)I\((.+)\)")
# In an expression: a text in quotes, a lag, a name, or an operator that prints differently.
TOKEN = re.compile(
    r"""'[^']*'|"[^"]*"|(?:lag|lead)\([^()]*\)|`[^`]*`|np\.|[^\W\d]\w*|[=!<>]=|\*\*?"""
)
OPERATORS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "**": "^", "*": "\u00d7", "np.": ""}
SPLINE = re.compile(r"(?:bs|cr|cs|cc|poly)\(([^,]+).*\)")


class Labels:
    """A variable's label also names its levels, its lags, its logarithm and its interactions."""

    def __init__(self, labels: Mapping[str, str] | None = None) -> None:
        given = {str(name): str(label) for name, label in (labels or {}).items()}
        # Backticks only tell a formula where a name ends.
        self.exact = {name.replace("`", ""): label for name, label in given.items()}
        self.loose = {spelling_free(name, contrasts=False): label for name, label in given.items()}

    def term(self, name: object) -> str:
        text = str(name)
        if (own := self._own(text)) is not None:
            return own
        if len(factors := split_terms(text, ":")) > 1 and not re.fullmatch("`[^`]*`", text):
            return " \u00d7 ".join(map(self.term, factors))
        if (wrapped := WRAPPED.fullmatch(text)) and (wrapped[1] != "initial" or "," not in text):
            return f"{OF_UNIT[wrapped[1]]} {self.term(wrapped[2])}"
        if found := LEVEL.fullmatch(text):
            if spline := SPLINE.fullmatch(found["name"]):
                return f"{self.term(spline[1])}, basis function {found['level']}"
            level = re.sub(r"^(-?\d+)\.0$", r"\1", found["level"])
            return f"{self.term(found['name'])} = {level}"
        if category := CATEGORY.fullmatch(text):
            return self.term(split_terms(category[1], ",")[0])
        if (shifted := SHIFTED.fullmatch(text)) and (own := self._own(shifted[2])) is not None:
            return f"{own} (t {'−' if shifted[1] == 'lag' else '+'} {shifted[3] or 1})"
        if (logged := LOGARITHM.fullmatch(text)) and (own := self._own(logged[1])) is not None:
            return f"{own} (log)"
        if power := POWER.fullmatch(text):
            return f"{self.term(power[1])} {'squared' if power[2] == '2' else 'cubed'}"
        if inner := EXPRESSION.fullmatch(text):
            return self.expression(inner[1])
        return self.expression(text) if text.startswith("np.") else text.replace("`", "")

    def expression(self, text: str) -> str:
        """A condition or a computation, with its variables' labels and ordinary signs."""

        def printed(found: re.Match[str]) -> str:
            if found[0][0] in "'\"":
                return found[0][1:-1]
            return OPERATORS[found[0]] if found[0] in OPERATORS else self.term(found[0])

        return TOKEN.sub(printed, text)

    def _own(self, name: str) -> str | None:
        found = self.exact.get(name.replace("`", ""))
        is_plain = name.isidentifier()  # two columns may differ only in case
        return (
            self.loose.get(spelling_free(name, contrasts=False))
            if found is None and not is_plain
            else found
        )
