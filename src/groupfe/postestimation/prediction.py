"""Probabilities for any rows: one out for each one in, or the reason that there is none."""

from functools import partial

import numpy as np
import pandas as pd

from groupfe.design import Design
from groupfe.design.columns import as_pandas
from groupfe.errors import counted, listing
from groupfe.models.base import FittedModel
from groupfe.models.targets import Targets
from groupfe.notes import Note
from groupfe.postestimation.new_rows import NewRows
from groupfe.postestimation.new_units import lay_out


def predict_with_notes(
    design: Design, estimate: FittedModel, data: pd.DataFrame
) -> tuple[pd.DataFrame, list[Note]]:
    """Columns `probability` and `reason`, and `group` if there are any, on the index of `data`."""
    return predict_new(NewRows(design, as_pandas(data)), estimate)


def predict_new(new: NewRows, model: FittedModel) -> tuple[pd.DataFrame, list[Note]]:
    """Several models can share the rows, whose encoding takes most of the time."""
    design, panel = new.design, new.design.panel
    x, reason = new.encoded[0], new.encoded[1].copy()
    period = _periods(design, new) if panel.time_effects else None
    if period is not None:
        reason[(period < 0) & (reason == "")] = "the period is not in the fit, so it has no effect"
    if model.needs_periods:
        reason[np.isnan(new.periods) & (reason == "")] = "the row's period is missing or unclear"
    in_panel = np.full(len(design.ids) + 2, -1)  # the last two serve the negative codes
    in_panel[design.unit_codes[design.rows[panel.first_rows]]] = np.arange(panel.n_units)
    unit, rows = in_panel[new.codes], np.flatnonzero(reason == "")
    notes = _notes_on_new_units(new, (reason == "") & (unit < 0), model.new_units_fate)
    period = None if period is None else period[rows]
    found = model.predict(Targets(x[rows], unit[rows], period, partial(lay_out, new, rows)))
    probability = np.full(len(x), np.nan)
    probability[rows], reason[rows] = found.probability, found.reason
    result = pd.DataFrame({"probability": probability, "reason": reason})
    if model.grouping is not None:
        group = np.append(model.grouping.partition.labels, -1)[unit]
        group[rows] = found.group
        result.insert(1, "group", pd.Series(group, dtype="Int64").mask(group < 0))
    return result.set_axis(new.index), notes + found.notes


def _periods(design: Design, new: NewRows) -> np.ndarray:
    """Each row's place among the panel's periods, or -1."""
    assert design.clock is not None
    ticks = design.panel.period_codes[1] * design.clock.step + design.finder.times[0]
    return pd.Index(ticks).get_indexer(new.keys.ticks)


def _notes_on_new_units(new: NewRows, unseen: np.ndarray, fate: str) -> list[Note]:
    strangers = (new.codes == -1) & (new.keys.codes >= 0)
    codes = np.unique(new.keys.codes[unseen | strangers])
    if not len(codes):
        return []
    verb = "is" if len(codes) == 1 else "are"
    text = (
        f"{len(codes):,} of {counted(len(new.keys.ids), 'unit')} {verb} new to the fit "
        f"({listing(new.keys.ids[codes], 3)})"
    )
    return [Note(f"{text}; {fate}" if fate else text, "new_units")]
