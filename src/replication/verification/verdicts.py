"""The words and thresholds of verdicts, shared by the code that gives them and the paper."""

EXACT, WITHIN, DIFFERS, UNCOMPARED = "exact", "within tolerance", "differs", "not comparable"
INPUT = "chose the sample"  # so it agrees by construction
NUMBER_VERDICTS = (EXACT, WITHIN, DIFFERS, INPUT, UNCOMPARED)
DEVIATIONS = 4
GROUPS_ALLOWANCE = 0.07

HOLDS, PARTLY, FAILS, UNASSESSED = "holds", "holds in part", "does not hold", "not assessed"
UNDECIDED = "undecided"
HOLDS_FROM, FAILS_BELOW = 0.8, 0.2  # shares of a claim's checks
PAPER, OURS = "paper", "ours"  # whose claim it is
CORRECTED = ["bc", "bc_all", "jackknife"]  # the rivals that the paper sets GFE against
FAR = 0.1  # a gap between two effects of the lag that changes the economics
SMALL_BIAS = 0.05  # of the population APE
COVERAGE_SLACK = 0.025  # around 95%
Z = 1.96


def of_claim(support: int, unclear: int, against: int) -> str:
    """Only checks against a claim can count against it. A lack of support leaves it undecided."""
    checks = support + unclear + against
    if not against:
        return HOLDS if support >= HOLDS_FROM * checks else UNDECIDED
    if support >= FAILS_BELOW * checks:
        return PARTLY
    return FAILS if against >= FAILS_BELOW * checks else UNDECIDED
