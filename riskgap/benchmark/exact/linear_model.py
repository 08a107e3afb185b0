"""Linear models over a problem's links, built in bulk and solved by OR-Tools."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from numpy.typing import ArrayLike
from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt
from scipy import sparse

from riskgap.benchmark.budget import Budget
from riskgap.risk.arrays import Floats, Indices


@dataclass(frozen=True)
class ModelSolution:
    values: Floats | None
    duals: Floats | None
    bound: float
    optimal: bool


class LinearModel:
    """A minimisation. Adding terms one by one through MathOpt would take longer than solving."""

    def __init__(self) -> None:
        self._proto = model_pb2.ModelProto()
        self._terms: list[tuple[np.ndarray, ...]] = []

    def add_variables(self, cost: Floats, upper: ArrayLike = 1, integer: bool = False) -> Indices:
        variables = self._proto.variables
        ids = np.arange(len(cost)) + len(variables.ids)
        variables.ids.extend(ids.tolist())
        variables.lower_bounds.extend([0.0] * len(ids))
        variables.upper_bounds.extend(np.broadcast_to(upper, len(ids)).astype(float).tolist())
        variables.integers.extend([integer] * len(ids))
        self._proto.objective.linear_coefficients.ids.extend(ids[cost != 0].tolist())
        self._proto.objective.linear_coefficients.values.extend(cost[cost != 0].tolist())
        return ids

    def add_rows(
        self, count: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Indices:
        rows = self._proto.linear_constraints
        ids = np.arange(count) + len(rows.ids)
        rows.ids.extend(ids.tolist())
        rows.lower_bounds.extend(np.broadcast_to(lower, count).astype(float).tolist())
        rows.upper_bounds.extend(np.broadcast_to(upper, count).astype(float).tolist())
        return ids

    def add_terms(self, rows: ArrayLike, variables: ArrayLike, factors: ArrayLike) -> None:
        self._terms.append(tuple(map(np.ravel, np.broadcast_arrays(rows, variables, factors))))

    def solve(
        self, budget: Budget, parameters: mathopt.SolveParameters, hint: Floats | None = None
    ) -> ModelSolution:
        """Solve with HiGHS. A failure gives an empty outcome: callers all hold a fallback."""
        model = self.to_mathopt()
        extras = mathopt.ModelSolveParameters(
            variable_values_filter=mathopt.VariableFilter(skip_zero_values=True),
            reduced_costs_filter=mathopt.VariableFilter(filtered_items=()),
        )
        if hint is not None:
            values = dict(zip(model.variables(), hint.tolist(), strict=True))
            extras.solution_hints.append(mathopt.SolutionHint(variable_values=values))
        if not budget.by_work:
            parameters.time_limit = timedelta(seconds=max(budget.left, 1e-3))
        parameters.highs.int_options["threads"] = 1
        try:
            result = mathopt.solve(
                model, mathopt.SolverType.HIGHS, params=parameters, model_params=extras
            )
        except (AttributeError, RuntimeError, ValueError):  # MathOpt's errors take all three forms
            if hint is not None:
                return self.solve(budget, parameters)
            return ModelSolution(None, None, -np.inf, optimal=False)
        return self._outcome(result)

    def to_mathopt(self) -> mathopt.Model:
        rows, variables, factors = map(np.concatenate, zip(*self._terms, strict=True))
        matrix = sparse.csr_array((factors.astype(float), (rows, variables)))
        matrix.eliminate_zeros()
        entries = matrix.tocoo()
        self._proto.ClearField("linear_constraint_matrix")
        self._proto.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
        self._proto.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
        self._proto.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
        return mathopt.Model.from_model_proto(self._proto)

    def _outcome(self, result: mathopt.SolveResult) -> ModelSolution:
        values = duals = None
        if result.has_primal_feasible_solution():
            values = _dense(result.variable_values(), len(self._proto.variables.ids))
        if result.has_dual_feasible_solution():
            duals = _dense(result.dual_values(), len(self._proto.linear_constraints.ids))
        reason, reasons = result.termination.reason, mathopt.TerminationReason
        trusted = reason in (reasons.OPTIMAL, reasons.FEASIBLE, reasons.NO_SOLUTION_FOUND)
        bound = result.termination.objective_bounds.dual_bound if trusted else -np.inf
        return ModelSolution(values, duals, bound, reason == reasons.OPTIMAL)


def _dense(entries: dict, count: int) -> Floats:
    dense = np.zeros(count)
    dense[[key.id for key in entries]] = list(entries.values())
    return dense
