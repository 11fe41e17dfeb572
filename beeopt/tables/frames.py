"""Trials as a pandas DataFrame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from beeopt.errors import BeeoptError
from beeopt.records import StudyStatus, Trial
from beeopt.tables.columns import FEASIBLE, ID
from beeopt.tables.writing import declared_values, tabulated

if TYPE_CHECKING:
    import pandas


def dataframe(status: StudyStatus, trials: Sequence[Trial]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise BeeoptError("to_dataframe needs pandas; `pip install pandas`") from None
    header, rows = tabulated(status, trials)
    # Stated, since a column with no value yet would hold objects.
    types = dict.fromkeys(declared_values(status.spec), "float64") | {ID: "int64", FEASIBLE: "bool"}
    return pandas.DataFrame(list(rows), columns=header).astype(types)
