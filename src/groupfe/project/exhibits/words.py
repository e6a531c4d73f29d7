"""A study's names for its terms and estimators, and its caveats as prose."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from groupfe.project.typesetting.text import series

Caveat = Mapping[str, Any]
SYMBOLS = {"gamma": "γ", "rho": "ρ", "sigma": "σ"}
SYMBOLS |= {name: name.upper() for name in ("fe", "bc", "gfe", "cre", "re")}
RULES = {"Last": "As last period", "Mean": "Rate so far", "Ridge": "Ridge logit"}
RULES |= {"Forest": "Random forest", "Trees": "Extra trees"}


class Words:
    def __init__(self, labels: Mapping[str, str]) -> None:
        # Backticks only tell a formula where a name ends.
        self.labels = {key.replace("`", ""): label for key, label in labels.items()}

    def term(self, name: object) -> str:
        plain = str(name).replace("`", "")
        level = re.fullmatch(
            r"(?:C\(([^(),:]+)(?:,.*)?\)|([^\[\]():]+))\[(?:T\.)?([^\]]*)\]", plain
        )
        if plain not in self.labels and level:
            return f"{self.term(level[1] or level[2])} = {level[3]}"
        return self.labels.get(plain, plain)

    def estimator(self, label: str) -> str:
        usual = RULES.get(label, label.replace("gamma=", "γ = ").replace("K=auto", "(K from data)"))
        return self.labels.get(label) or self.labels.get(label.lower()) or usual

    def settings(self, pairs: Iterable[tuple[str, object]]) -> str:
        return ", ".join(f"{self.term(variable)} = {value}" for variable, value in pairs)

    def measure(self, kind: str, term: object) -> str:
        """What a row of effects, probabilities or transitions gives."""
        return self.term(term) if kind == "effects" else str(term).replace("_", " ").capitalize()

    def paragraphs(
        self, caveats: Iterable[Caveat], everyone: Iterable[str]
    ) -> list[tuple[str, str]]:
        """Whom each is about, and its text. What holds for all estimators has no name."""
        about: dict[str, list[str]] = {}
        for caveat in caveats:
            about.setdefault(self._sentence(caveat), []).extend(caveat["about"])
        by_subject: dict[str, list[str]] = {"": []}
        everyone = set(everyone)
        for sentence, labels in about.items():
            is_general = not labels or (len(everyone) > 1 and everyone == set(labels))
            subject = "" if is_general else series(map(self.estimator, dict.fromkeys(labels)))
            by_subject.setdefault(subject, []).append(sentence)
        return [(subject, " ".join(said)) for subject, said in by_subject.items() if said]

    def _sentence(self, caveat: Caveat) -> str:
        text = caveat["finding"].rstrip(".")
        if caveat["code"] == "failed" and caveat["about"]:
            # An error states its cause first, and what follows is for whoever can mend it.
            text = "there is no estimate, because " + re.split(r"[.:;] ", text)[0]
        words = SYMBOLS | {term: self.term(term) for term in caveat["terms"]}
        longest_first = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
        pattern = re.compile(rf"(?<![\w(])(?:{longest_first})(?!\w)")
        text = text if pattern.match(text) else text[0].upper() + text[1:]
        text = re.sub(r"(?<=[ (])-(?=\d)", "−", text)
        return pattern.sub(lambda found: words[found[0]], text) + "."
