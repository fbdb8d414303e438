"""Tasks that make a dask array's chunks a second time, and not before they are wanted.

To use the same chunks twice, dask would hold the whole archive between the two uses. Its `bind`
makes every chunk wait for every other, so that one cell would cost a pass over the whole map.
"""

from collections import defaultdict
from collections.abc import Mapping
from graphlib import TopologicalSorter
from typing import Any

import dask
import dask.array as da
from dask.task_spec import Alias, DataNode, GraphNode, Task, TaskRef


def can_read_again(array: da.Array) -> bool:
    """Not after a peer-to-peer rechunk: copies of its tasks would share its state on a cluster."""
    return not any("p2p" in layer for layer in array.dask.layers)


def read_again(
    array: da.Array, after: Mapping[Any, TaskRef], name: str
) -> tuple[dict[Any, GraphNode], dict[Any, Task]]:
    """Copies of the chunks whose keys `after` maps to the task that each must wait for.

    The first result gives for each key a node to be nested in the task that uses the chunk, and
    which must itself depend on `after[key]`. The second has the new tasks that those nodes share.
    """
    with dask.config.set({"optimization.fuse.active": True}):
        graph = dict(array.__dask_optimize__(array.__dask_graph__(), list(after)))
    wanted = {(name, "chunk", number): key for number, key in enumerate(after)}
    graph |= {own: Alias(own, key) for own, key in wanted.items()}

    # A node goes into the one group that uses it, or else heads a group of its own.
    users: dict[Any, set[Any]] = defaultdict(set)
    groups: dict[Any, list[GraphNode]] = defaultdict(list)
    waits = {own: {after[key]} for own, key in wanted.items()}
    order = TopologicalSorter({key: node.dependencies for key, node in graph.items()})
    for key in reversed(list(order.static_order())):
        node, heads = graph.get(key), users[key]
        # Data in the graph, or on the cluster's workers, is used as it is.
        if node is None or (isinstance(node, DataNode) and len(heads) > 1):
            continue
        if len(heads) > 1:
            waits[key] = set().union(*(waits[head] for head in heads))
        elif not heads and key not in wanted:
            continue
        head = next(iter(heads)) if len(heads) == 1 else key
        groups[head].append(node)
        for dependency in node.dependencies:
            users[dependency].add(head)

    shared = [head for head in groups if head not in wanted]
    renamed = {head: (f"{name}-shared", number) for number, head in enumerate(shared)}
    fused = {}
    for head, nodes in groups.items():
        node = Task.fuse(*nodes)
        fused[head] = node.substitute(
            {own: renamed[own] for own in node.dependencies if own in renamed}
        )
    tasks: dict[Any, Task] = {}
    gates: dict[frozenset[TaskRef], Any] = {}
    for head, key in renamed.items():
        # One gate for each set of tasks, or the edges would number chunks times columns.
        own = frozenset(waits[head])
        gate = gates.setdefault(own, (f"{name}-gate", len(gates)))
        if gate not in tasks:
            tasks[gate] = Task(gate, _first, None, *own)
        tasks[key] = Task(key, _first, fused[head], TaskRef(gate))
    return {key: fused[own] for own, key in wanted.items()}, tasks


def _first(value: Any, *awaited: Any) -> Any:
    return value
