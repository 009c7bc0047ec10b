"""Tree reuse: the subtree of the move played becomes the next search's start."""

import jax
import jax.numpy as jnp
from jax import Array

from jzero.search.loop import NO_NODE, read
from jzero.search.tree import Tree


def subtree(tree: Tree, action: Array, keep: Array | bool = True) -> Tree:
    """The tree below each lane's `action`. It is empty where that has no node or `keep` is false.

    Half of a reused tree is left free for the next search. A larger subtree loses its newest
    nodes, whose edges keep their visits and values.
    """
    nodes = tree.parents.shape[1]
    root = jnp.where(keep, read(tree.children_index, jnp.zeros_like(action), action), NO_NODE)

    def one_lane(tree: Tree, root: Array) -> Tree:
        index = jnp.arange(nodes)
        # Pointer doubling: `above` is the ancestor 1, 2, 4, ... levels up, stopping at `root`.
        above = jnp.where(index == root, index, jnp.maximum(tree.parents, 0))
        above = jax.lax.fori_loop(0, nodes.bit_length(), lambda _, a: a[a], above)
        inside = (above == root) & (index < tree.size)
        # A parent is older than its children, so the oldest nodes form a tree.
        rank = jnp.cumsum(inside) - 1
        inside &= rank < nodes // 2
        renamed = jnp.append(jnp.where(inside, rank, NO_NODE), NO_NODE)
        size = jnp.sum(inside)
        source = jnp.nonzero(inside, size=nodes)[0]

        def take(array: Array, fill: int = 0) -> Array:
            used = jnp.expand_dims(index < size, range(1, array.ndim))
            return jnp.where(used, array[source], jnp.asarray(fill, array.dtype))

        moved = jax.tree.map(take, tree.replace(size=None))
        return moved.replace(
            size=size,
            parents=renamed[take(tree.parents, NO_NODE)],
            children_index=renamed[take(tree.children_index, NO_NODE)],
        )

    return jax.vmap(one_lane)(tree, root)
