"""A project of 13 activities on arcs (Avramidis and Wilson 1993, from Elmaghraby 1977).

Its output T is the length of the longest path from event 1 to event 9.
"""

from scipy import stats

from advisor import Network


def normal(mean):
    return stats.norm(mean, mean / 4)  # a draw below zero counts as zero


def exponential(mean):
    return stats.expon(scale=mean)


network = Network.from_arcs(
    {
        (1, 2): normal(5.5),
        (1, 3): normal(13),
        (2, 3): exponential(7),
        (2, 4): normal(5.2),
        (2, 6): exponential(16.5),
        (3, 6): exponential(14.7),
        (4, 5): exponential(6),
        (4, 7): exponential(10.3),
        (5, 6): exponential(20),
        (5, 8): exponential(4),
        (6, 9): normal(3.2),
        (7, 8): normal(3.2),
        (8, 9): exponential(16.5),
    }
)
