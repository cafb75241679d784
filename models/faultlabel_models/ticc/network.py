"""A state's dependency network, read from its precision matrix."""

from typing import NamedTuple

import numpy as np

from faultlabel_models.arrays import Floats
from faultlabel_models.ticc.glasso import to_blocks


class Link(NamedTuple):
    source: int  # a sensor, `lag` rows earlier than the target
    target: int
    lag: int
    strength: float  # the partial correlation


def links(precision: Floats, window: int) -> list[Link]:
    """Each link once, the strongest first."""
    blocks = to_blocks(precision, window)
    scale = np.sqrt(np.diag(blocks[0]))
    strengths = -blocks / np.outer(scale, scale)
    strengths[0] = np.tril(strengths[0], -1)
    found = [
        Link(source, target, lag, float(strengths[lag, target, source]))
        for lag, target, source in np.argwhere(strengths).tolist()
    ]
    return sorted(found, key=lambda link: -abs(link.strength))


def betweenness(precision: Floats, window: int) -> Floats:
    """For each sensor, the shortest paths through its nodes (the paper's Table 3)."""
    import networkx

    graph = networkx.empty_graph(len(precision))
    graph.add_edges_from(np.argwhere(np.triu(precision, 1)).tolist())
    scores = networkx.betweenness_centrality(graph, normalized=False)
    total: Floats = np.reshape([scores[node] for node in graph], (window, -1)).sum(axis=0)
    return total
