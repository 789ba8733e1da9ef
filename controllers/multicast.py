"""The default controller: each group follows the paths of least delay from the origin.

TreeController is an os-ken (Ryu) OpenFlow 1.3 application. It installs unicast paths, grows and
prunes trees as hosts send IGMP joins and leaves, and routes round failed links. It never floods.
"""

from collections.abc import Collection

from vodbed.control.app import TreeController
from vodbed.routing.trees import Graph, Tree, shortest_path_tree


class ShortestPathTrees(TreeController):
    def tree(self, graph: Graph, members: Collection[str]) -> Tree:
        return shortest_path_tree(graph, members)
