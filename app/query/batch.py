"""The outcomes of a batch: in bulk where the model allows, and otherwise one by one."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.formats.common import frame_numbers, reynolds_name
from rocflow.app.query.answers import Answerer, Outcome
from rocflow.app.query.builder import answer_head, with_bars_and_gradients
from rocflow.app.query.bulk import Bulk, can_answer_in_bulk, in_bulk
from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.fields import groups_of
from rocflow.solver.core.readable import Numbers
from rocflow.solver.errors import RocflowError
from rocflow.solver.flow.parameters import ParameterSpace, sets_of
from rocflow.solver.post.numbers import by_frame, in_columns
from rocflow.solver.post.verdict import Verdict

_NUMBER_TYPES = frozenset({float, int})  # not bool


def _table(space: ParameterSpace, items: list[Any]) -> Floats:
    """The parameters of each item. It is NaN unless it is plainly a whole set."""
    table, names = np.full((len(items), len(space.names)), np.nan), set(space.names)
    for k, item in enumerate(items):
        if type(item) is dict and _NUMBER_TYPES.issuperset(map(type, item.values())):
            with suppress(RocflowError, OverflowError):
                values = item if item.keys() == names else space.resolve(item)
                table[k] = [values[name] for name in space.names]
    return table


class Outcomes:
    """`others` are the places of the items that are not in `bulks`, and `results` are their outcomes.

    There is at least one, which shows what all answers share.
    """

    def __init__(self, answerer: Answerer, items: list[Any], tick: Callable[[], None]) -> None:
        self._answerer, self._count, space = answerer, len(items), answerer.loaded.model.space
        self.shared_warnings = answerer.loaded.warnings + answerer.plan.warnings
        self.bulks: list[Bulk] = []
        if space.names and can_answer_in_bulk(answerer, len(items)):
            columns = dict(zip(space.names, _table(space, items).T[:, :, None], strict=True))
            self.bulks = in_bulk(answerer, columns, len(items), tick)
        if self.bulks:
            self.bulks[0].answered[self.bulks[0].answered.argmax()] = False
        self._in_bulk: Ints = np.concatenate([np.zeros(0, int), *(each.items[each.answered] for each in self.bulks)])
        self.others: Ints = np.setdiff1d(np.arange(len(items)), self._in_bulk)
        self.results: list[Outcome | RocflowError] = answerer.each([items[k] for k in self.others.tolist()], tick)

    def in_order(self, others: list[Any]) -> list[Any]:
        """An answer for each item in bulk, among what has become of the `others`."""
        found = others + [answer for bulk in self.bulks for answer in self._answers(bulk)]
        return [found[k] for k in np.argsort(np.append(self.others, self._in_bulk)).tolist()]

    def _answers(self, bulk: Bulk) -> list[Answer]:
        (sweep, errors, sizes, stable), plan = bulk.swept, self._answerer.plan
        frames = [{"t": None, **frame} for frame in by_frame(bulk.numbers, sweep.flow, plan.wanted)]
        with_bars_and_gradients(frames, sweep.flow, plan.wanted, bulk.bars, bulk.gradients if plan.gradient else None)

        groups = groups_of(sweep.flow)

        def by_group(table: Floats) -> list[dict[str, float]]:
            return [dict(zip(groups, row, strict=True)) for row in table[:, : len(groups)].tolist()]

        unknown = [None] * len(errors)
        grid_errors = unknown if sizes is None else by_group(sizes.packed)
        are_stable = unknown if np.isnan(stable[0]) else (stable == 1).tolist()
        estimates, reynolds, sets = by_group(errors), bulk.reynolds.tolist(), sets_of(sweep.columns, len(errors))
        header, answers = self._answerer.header({}), []
        for k in np.flatnonzero(bulk.answered).tolist():
            verdict = Verdict(estimates[k], grid_errors[k], are_stable[k], reynolds[k], bulk.warnings.get(k, []))
            answers.append(answer := answer_head(header, self.shared_warnings, sweep.flow, verdict))
            answer["parameters"], answer["frames"] = sets[k], [frames[k]]
        return answers

    def npz_arrays(self, of_others: dict[str, Any]) -> dict[str, Any]:
        """The npz format's arrays of all items, with no answer built for those in bulk."""
        order, parts = np.argsort(np.append(self.others, self._in_bulk)), [*map(self._arrays, self.bulks)]
        joined = {name: np.concatenate([of_others[name], *(each[name] for each in parts)]) for name in parts[0]}
        return of_others | {name: values[order] for name, values in joined.items()}

    def _arrays(self, bulk: Bulk) -> dict[str, Any]:
        (sweep, errors, sizes, stable), count = bulk.swept, len(bulk.items)

        def named(numbers: Numbers) -> dict[str, Any]:
            return in_columns(numbers, sweep.flow, self._answerer.plan.wanted)

        frame = named(bulk.numbers) | {"gradient": {name: named(each) for name, each in bulk.gradients.items()}}
        frame |= zip(("uncertainty", "extrapolated"), map(named, bulk.bars or ()), strict=False)
        arrays = {
            "error": np.full(count, ""),
            "solver": np.full(count, "rom"),
            "warnings": np.array([" ".join(self.shared_warnings + bulk.warnings.get(k, [])) for k in range(count)]),
            "parameters": np.hstack([*sweep.columns.values()]),
            "stable": stable,
            reynolds_name({"parameters": sweep.values, "frames": [frame]}): bulk.reynolds,
            "error_estimate": errors,
            "grid_error": np.full((count, 2), np.nan)
            if sizes is None
            else np.column_stack([*sizes.grid_error.values()]),
            **{name: values[:, None] for name, values in frame_numbers(frame, sweep.values).items()},
        }
        return {name: values[bulk.answered] for name, values in arrays.items()}
