"""The cheapest pairing of two small sets. Importing `scipy.optimize` for it would take longer than most fits."""

import numpy as np

from analysis._arrays import Floats, Ints


def cheapest_pairs(cost: Floats) -> tuple[Ints, Ints]:
    """Rising rows, and a column of its own for each, with the least total cost. The smaller set is all paired."""
    if cost.shape[0] > cost.shape[1]:
        columns, rows = cheapest_pairs(cost.T)
        return np.sort(rows), columns[np.argsort(rows)]
    row_of = np.full(cost.shape[1], -1)
    price = np.zeros(cost.shape[1])
    for row in range(len(cost)):
        _add_row(cost, row, row_of, price)
    paired = np.flatnonzero(row_of >= 0)
    return np.arange(len(cost)), paired[np.argsort(row_of[paired])]


def _add_row(cost: Floats, row: int, row_of: Ints, price: Floats) -> None:
    """One step of the Hungarian method: the cheapest chain of rows that each move on, until one takes a free column.

    With the columns' prices added, every paired row has its cheapest column, so Dijkstra's search finds that chain.
    """
    distance = cost[row] + price
    previous = np.full(len(price), -1)
    unseen = np.ones(len(price), bool)
    while True:
        column = np.flatnonzero(unseen)[distance[unseen].argmin()]
        unseen[column] = False
        if row_of[column] < 0:
            break
        offers = cost[row_of[column]] + price
        onward = distance[column] + offers - offers[column]
        nearer = unseen & (onward < distance)
        distance[nearer], previous[nearer] = onward[nearer], column
    price[~unseen] += distance[column] - distance[~unseen]
    while previous[column] >= 0:
        row_of[column], column = row_of[previous[column]], previous[column]
    row_of[column] = row
