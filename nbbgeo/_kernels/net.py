"""Thin points to a net, and its edges to curves."""

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo._kernels.jit import kernel


@kernel(_nrt=False)
def greedy_net(
    points: Array, spacing: Array, keys: Indices, steps: Indices, heads: Indices, kept: Indices
) -> int:
    """Keep each point that is over its ``spacing`` from all kept before it, and return their count.

    The keys of two points within a spacing must differ by one of ``steps``. ``heads`` is an empty
    hash table, all -1, whose size is a power of two. Each row of ``kept`` gets a point's number and
    the row before it in its bucket; the search stops when they run out.
    """
    count, mask = 0, len(heads) - 1
    for i in range(len(points)):
        covered, limit = False, spacing[i] ** 2
        for step in steps:
            slot = heads[(keys[i] + step) & mask]
            while slot >= 0 and not covered:
                square = 0.0
                for a in range(points.shape[1]):
                    square += (points[i, a] - points[kept[slot, 0], a]) ** 2
                    if square > limit:
                        break
                covered, slot = square <= limit, kept[slot, 1]
            if covered:
                break
        if not covered:
            kept[count, 0], kept[count, 1] = i, heads[keys[i] & mask]
            heads[keys[i] & mask] = count
            count += 1
            if count == len(kept):
                break
    return count


@kernel(_nrt=False)
def one_on_each_side(nodes: Array, edges: Indices, taken: Indices, is_kept: Mask) -> None:
    """Keep each edge in turn, unless either end has one already on that side.

    ``taken`` starts as -1, and gets the two neighbours of each node.
    """
    for edge in range(len(edges)):
        has_room = True
        for side in range(2):
            end, new = edges[edge, side], edges[edge, 1 - side]
            old, overlap = taken[end, 0], 0.0
            for a in range(nodes.shape[1]):
                overlap += (nodes[new, a] - nodes[end, a]) * (nodes[old, a] - nodes[end, a])
            has_room = has_room and taken[end, 1] < 0 and (old < 0 or overlap < 0)
        if has_room:
            for side in range(2):
                end = edges[edge, side]
                taken[end, 0 if taken[end, 0] < 0 else 1] = edges[edge, 1 - side]
        is_kept[edge] = has_room
