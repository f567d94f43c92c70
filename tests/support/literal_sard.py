"""Appendix B one unit at a time."""

import numpy as np
from scipy.spatial import cKDTree


def literal_stars(xy, star_size=20):
    """Each unit's star, and equation 14's D for it."""
    tree, stars = cKDTree(xy), []
    for centre in xy:
        distances, star = tree.query(centre, star_size + 1)
        a, b = np.zeros((5, 5)), np.zeros((5, star_size + 1))
        for j in range(1, star_size + 1):
            h, k = xy[star[j]] - centre
            r = distances[j] / distances[-1]
            w, terms = 1 - 6 * r**2 + 8 * r**3 - 3 * r**4, np.array([h, k, h * h / 2, k * k / 2, h * k])
            a += w**2 * np.outer(terms, terms)
            b[:, j] = w**2 * terms
        b[:, 0] = -b.sum(axis=1)
        stars.append((star, np.linalg.solve(a, b)))
    return stars
