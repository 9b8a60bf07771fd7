#!/usr/bin/env python3
"""Print how well the pores (phase 0) of a volume connect and conduct, independently of the product.

usage: transport.py VOLUME.npy
"""

import sys

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import cg


def spanning(pores, axis):
    """Return the pores that join the two faces across `axis`."""
    labels, _ = ndimage.label(pores)
    through = np.intersect1d(labels.take(0, axis), labels.take(-1, axis))
    return np.isin(labels, through[through > 0])


def diffusivity(pores, axis):
    """Return the effective diffusivity along `axis`, as a share of that of open space."""
    open_ = np.moveaxis(spanning(pores, axis), axis, 0)
    size = int(open_.sum())
    if not size:
        return 0.0
    index = np.full(open_.shape, -1)
    index[open_] = np.arange(size)
    pairs = np.hstack(
        [
            np.stack([a[:-1].ravel(), a[1:].ravel()])
            for a in (np.moveaxis(index, i, 0) for i in range(3))
        ]
    )
    pairs = pairs[:, (pairs >= 0).all(axis=0)]
    links = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(size, size))
    links = (links + links.T).tocsr()
    inlet, outlet = (2.0 * np.bincount(f[f >= 0], minlength=size) for f in (index[0], index[-1]))
    degree = links.sum(axis=1) + inlet + outlet
    system = sparse.diags_array(degree) - links
    guess = 1 - (np.nonzero(open_)[0] + 0.5) / len(open_)
    level, _ = cg(system, inlet, guess, rtol=1e-6, M=sparse.diags_array(1 / degree))
    return float(outlet @ level * len(open_) / open_[0].size)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    pores = np.load(sys.argv[1]) == 0
    print(
        f"porosity {pores.mean():.4f}, of which {spanning(pores, 0).sum() / pores.sum():.3f} spans"
    )
    print("diffusivity", *(f"{diffusivity(pores, axis):.4f}" for axis in range(3)))
