"""A controller that keeps each group's total link cost low, even if some paths get longer.

To try trees of your own, copy this file, change `tree`, and name the copy in an experiment.
`graph.root` is the origin's router, and `graph.neighbours[a][b]` is the working link between two
routers, with its `delay` and `cost`. Return the parent of every router on the tree but the root.
"""

from collections.abc import Collection

from vodbed.control.app import TreeController
from vodbed.network.trees import Graph, Tree, steiner_tree


class SteinerTrees(TreeController):
    def tree(self, graph: Graph, members: Collection[str]) -> Tree:
        return steiner_tree(graph, members)
