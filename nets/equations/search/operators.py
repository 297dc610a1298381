"""The random steps of genetic programming: growing, crossing and mutating trees.

They are the usual ones, and draw in the same order as DEAP's, so a seed gives the equation that
DEAP would. DEAP itself can draw only from Python's global generator, which all threads share.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from nets.models.expression import Tree, arity_of

_BRANCH_HEIGHT = 2  # the most levels of operations in a branch that a mutation adds
_CONSTANT_DECIMALS = 2
_NUDGE_SIGMA = 0.2  # a tenth of the range, -1 to 1, from which constants are drawn


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    """An operation, a variable or a constant. It equals only itself, which is quick to hash."""

    label: str | float  # the operation's name, the variable's symbol, or the number
    arity: int = 0  # how many arguments it takes


# A tree in prefix order: each operation is followed by its arguments, so 2 * M is [mul, 2, M].
Nodes = list[Node]

_NEW_CONSTANT = Node("constant")  # Drawing this leaf means drawing a number.


def as_expression(nodes: Nodes) -> Tree:
    """A tree's nodes as a nested expression.

    >>> as_expression([Node("mul", 2), Node(2.0), Node("M")])
    ('mul', 2.0, 'M')
    """
    stack: list[Tree] = []
    for node in reversed(nodes):
        if node.arity == 2:
            stack.append((node.label, stack.pop(), stack.pop()))
        elif node.arity == 1:
            stack.append((node.label, stack.pop()))
        else:
            stack.append(node.label)
    return stack[0]


def height(nodes: Nodes) -> int:
    """The levels of operations above the deepest leaf."""
    pending_depths = [0]
    deepest = 0
    for node in nodes:
        depth = pending_depths.pop()
        deepest = max(deepest, depth)
        pending_depths += [depth + 1] * node.arity
    return deepest


def subtree_at(nodes: Nodes, start: int) -> slice:
    """Where the node at `start` lies, together with all that is under it."""
    end = start
    nodes_to_come = 1
    while nodes_to_come:
        nodes_to_come += nodes[end].arity - 1
        end += 1
    return slice(start, end)


def _replaced(nodes: Nodes, place: slice, replacement: Nodes) -> Nodes:
    return nodes[: place.start] + replacement + nodes[place.stop :]


class TreeOperators:
    """Makes trees from the given operations and variables. Each result is a new list."""

    def __init__(
        self, rng: Random, functions: Sequence[str], symbols: Sequence[str], constants: bool
    ) -> None:
        self._rng = rng
        self._operations = [Node(name, arity_of(name)) for name in dict.fromkeys(functions)]
        self._leaves = [Node(symbol) for symbol in symbols]
        if constants:
            self._leaves.append(_NEW_CONSTANT)
        self._leaf_share = len(self._leaves) / (len(self._leaves) + len(self._operations))

    def _leaf(self) -> Node:
        leaf = self._rng.choice(self._leaves)
        if leaf is _NEW_CONSTANT:
            return Node(round(self._rng.uniform(-1, 1), _CONSTANT_DECIMALS))
        return leaf

    def _grown(self, least_height: int, most_height: int) -> Nodes:
        """A tree in which any branch may end in a leaf once it has the least height."""
        must_end = most_height == 0
        may_end = least_height <= 0
        if must_end or (may_end and self._rng.random() < self._leaf_share):
            return [self._leaf()]
        operation = self._rng.choice(self._operations)
        nodes = [operation]
        for _ in range(operation.arity):
            nodes += self._grown(least_height - 1, most_height - 1)
        return nodes

    def new_tree(self, most_height: int) -> Nodes:
        """Ramped half-and-half: as likely a ragged tree as a full one, of a random height."""
        shape = self._rng.choice(("ragged", "full"))
        tree_height = self._rng.randint(1, most_height)
        if shape == "full":
            return self._grown(tree_height, tree_height)
        return self._grown(1, tree_height)

    def new_branch(self) -> Nodes:
        """A small ragged tree, which may be a single leaf."""
        return self._grown(0, self._rng.randint(0, _BRANCH_HEIGHT))

    def swap_subtrees(self, first: Nodes, second: Nodes) -> tuple[Nodes, Nodes]:
        """One-point crossover: the parents exchange a subtree from below their roots."""
        if len(first) == 1 or len(second) == 1:
            return list(first), list(second)
        self._rng.randrange(1)  # Here DEAP draws a type of node, though there is only one.
        in_first = subtree_at(first, self._rng.randrange(1, len(first)))
        in_second = subtree_at(second, self._rng.randrange(1, len(second)))
        return (
            _replaced(first, in_first, second[in_second]),
            _replaced(second, in_second, first[in_first]),
        )

    def change_node(self, nodes: Nodes) -> Nodes:
        """Nudge a constant if one is drawn, or else change a node below the root for its like."""
        child = list(nodes)
        index = self._rng.randrange(len(child))
        label = child[index].label
        if isinstance(label, float):
            nudged = label + self._rng.gauss(0, _NUDGE_SIGMA)
            child[index] = Node(round(nudged, _CONSTANT_DECIMALS))
        elif len(child) > 1:
            index = self._rng.randrange(1, len(child))
            child[index] = self._node_of_arity(child[index].arity)
        return child

    def _node_of_arity(self, arity: int) -> Node:
        if arity == 0:
            return self._leaf()
        return self._rng.choice([node for node in self._operations if node.arity == arity])

    def regrow_subtree(self, nodes: Nodes) -> Nodes:
        """Replace a subtree by a new branch."""
        place = subtree_at(nodes, self._rng.randrange(len(nodes)))
        return _replaced(nodes, place, self.new_branch())

    def insert_operation(self, nodes: Nodes) -> Nodes:
        """Make a subtree the argument of a new operation, whose other argument is a new leaf."""
        place = subtree_at(nodes, self._rng.randrange(len(nodes)))
        operation = self._rng.choice(self._operations)
        subtree_position = self._rng.randrange(operation.arity)
        branch = [operation]
        for position in range(operation.arity):
            if position == subtree_position:
                branch += nodes[place]
            else:
                branch.append(self._leaf())
        return _replaced(nodes, place, branch)

    def remove_operation(self, nodes: Nodes) -> Nodes:
        """Replace an operation below the root by one of its arguments."""
        operations_at = [index for index in range(1, len(nodes)) if nodes[index].arity]
        if not operations_at:
            return list(nodes)
        index = self._rng.choice(operations_at)
        argument = subtree_at(nodes, index + 1)
        if self._rng.randrange(nodes[index].arity) == 1:
            argument = subtree_at(nodes, argument.stop)  # The second follows the first.
        return _replaced(nodes, subtree_at(nodes, index), nodes[argument])
