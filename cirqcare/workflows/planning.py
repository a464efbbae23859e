"""The plan for whatever a user hands over: a molecule, an equation, or a plan of either."""

from typing import Any

from numpy.typing import ArrayLike

from cirqcare.energy.plan import EnergyPlan
from cirqcare.energy.planning import energy_plan
from cirqcare.errors import InputError
from cirqcare.options.base import warn_ignored
from cirqcare.options.settings import ProblemKeywords, Settings
from cirqcare.plans import as_plan
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.solver.equation import EquationPlan, equation_plan
from cirqcare.workflows.trace import TracePlan, as_trace_plan

AnyPlan = EnergyPlan | EquationPlan | TracePlan


class TaskKeywords(ProblemKeywords, total=False):
    """The options of a molecule or of an equation, and the matrix of an equation's trace."""

    b: ArrayLike | None


def parse_task(keywords: TaskKeywords) -> tuple[Settings, ArrayLike | None]:
    """The options, and the matrix B if a trace is asked for."""
    others = {name: value for name, value in keywords.items() if name != "b"}
    return Settings.parse(others), keywords.get("b")


def is_equation(source: object) -> bool:
    return isinstance(source, RiccatiProblem | EquationPlan | TracePlan)


def plan_of(source: Any, settings: Settings, b: ArrayLike | None = None) -> AnyPlan:
    """A molecule's energy; an equation's trace if there is a B; and otherwise its solution."""
    if not is_equation(source):
        if b is not None:
            raise InputError(
                "There is no option 'b' for this input. It is for an equation's trace."
            )
        return as_plan(source, settings, EnergyPlan, energy_plan)
    if b is not None or isinstance(source, TracePlan):
        return as_trace_plan(source, b, settings)
    plan = as_plan(source, settings, EquationPlan, equation_plan)
    warn_unsampled(settings)
    return plan


def warn_unsampled(settings: Settings) -> None:
    warn_ignored(settings.sampling.given(), "a matrix is encoded, and no number is estimated")
