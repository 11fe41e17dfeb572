"""A spec as a client or server sees it that knows no formulas, rules, baseline or fidelity."""

from beeopt.spec.study import StudySpec


def without_knowledge(spec: StudySpec) -> StudySpec:
    variables = tuple(v.model_copy(update={"when": None, "scatter": None}) for v in spec.variables)
    unset = {"baseline": None, "fidelity": None}
    return spec.model_copy(update={"variables": variables, "formulas": {}, "rules": (), **unset})
