"""The costs of a batch of instances as one `Costs`, with a leading axis on every field."""

from typing import Any

import numpy as np

from ..compiled.stacking import row_of, rows_of, stacked, with_row
from ..compiled.threads import map_threads
from ..errors import InputError
from ..instance import Instance
from .batches import InstanceBatch
from .costs import EMPTY, Costs, cache_slots, fill_table, has_blocks, new_blocks, table_fits
from .leg_models import FEW_LEGS_PER_NODE, leg_model

_UNLIKE_BLOCKS = "one batch cannot mix numbers of headings, or radius 0 with other radii"


def stacked_costs(
    instances: InstanceBatch, dense: bool, workers: int, legs_per_node: int = FEW_LEGS_PER_NODE
) -> Costs:
    """Return the stack. `dense` asks for tables, where they fit and each instance has one kind of vehicle."""
    count = len(instances)
    stack = _stack_without_blocks(instances)
    first = row_of(stack, 0)
    dense = dense and table_fits(first) and not stack.kinds.any()

    if dense:
        slots = first.legs
        owners = np.full((count, 0), EMPTY)
    else:
        slots = cache_slots(first, threads=1, legs_per_node=legs_per_node)
        owners = np.full((count, slots), EMPTY)
    blocks = new_blocks(first, count * slots).reshape(count, -1)
    is_dense: Any = np.full(count, dense)  # a stack has an array in place of each number
    stack = stack._replace(blocks=blocks, owners=owners, is_dense=is_dense)

    if dense:
        map_threads(lambda index: fill_table(row_of(stack, index), 0, 1), range(count), workers)
    return stack


def restack_costs(stack: Costs, rows: np.ndarray, instances: InstanceBatch) -> Costs:
    """Return the stack of caches, with these rows given to other instances."""
    if instances.is_plain:
        _set_plain_rows(stack, rows, instances)
    else:
        for row, instance in zip(rows.tolist(), instances, strict=True):
            costs = _costs_on_grid(instance)
            _check_alike([costs, row_of(stack, row)])
            costs = costs._replace(blocks=stack.blocks[row], owners=stack.owners[row])
            stack = with_row(stack, row, costs)
    stack.owners[rows] = EMPTY
    return stack


def _stack_without_blocks(instances: InstanceBatch) -> Costs:
    if not instances.is_plain:
        rows = [_costs_on_grid(instance) for instance in instances]
        _check_alike(rows)
        return stacked(rows)
    count = len(instances)
    first = stacked([_costs_on_grid(instances[0])])
    stack = rows_of(first, np.zeros(count, int))
    _set_plain_rows(stack, np.arange(count), instances)
    return stack


def _set_plain_rows(stack: Costs, rows: np.ndarray, instances: InstanceBatch) -> None:
    """Write the few fields in which the costs of plain instances differ, for all rows at once."""
    fields = stack._asdict()  # a stack has arrays where `Costs` has numbers
    has_same_grid = instances.grid_sizes == fields["headings"][rows]
    has_same_legs = (instances.radii == 0) == fields["is_euclidean"][rows]
    if not (has_same_grid & has_same_legs).all():
        raise InputError(_UNLIKE_BLOCKS)

    scales = instances.plain_scales
    fields["scale"][rows] = scales
    fields["unit"][rows] = scales
    fields["radius"][rows] = instances.radii / scales

    targets = instances.target_count
    # Flat rows keep NumPy from looping over pairs of coordinates.
    coordinates = instances.points[:, 1:].reshape(len(rows), -1)
    from_depot = coordinates - np.tile(instances.points[:, 0], targets)
    stack.points[rows, :targets] = (from_depot / scales[:, None]).reshape(-1, targets, 2)

    radians = instances.depot_headings
    depot_angles = np.column_stack([radians, np.sin(radians), np.cos(radians)])
    stack.angles[rows, targets:] = depot_angles[:, None, :, None]


def _costs_on_grid(instance: Instance) -> Costs:
    """Return costs without blocks, on the instance's grid."""
    return leg_model(instance).new_costs(instance, instance.grid_deg)


def _check_alike(rows: list[Costs]) -> None:
    layouts = {(row.headings, has_blocks(row)) for row in rows}
    if len(layouts) > 1:
        raise InputError(_UNLIKE_BLOCKS)
