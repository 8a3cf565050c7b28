"""Other compressors behind one interface. None takes NaN, so holes are filled and masked."""

import zlib
from typing import NamedTuple

import imagecodecs
import numpy as np
import pcodec
import pysz
import zfpy
from scipy.ndimage import distance_transform_edt


class Prepared(NamedTuple):
    """An array as the peers need it. Preparing it is not counted in their times."""

    filled: np.ndarray  # holes take the nearest value
    present: np.ndarray  # flat, without the holes
    holes: np.ndarray
    mask_bytes: int

    @classmethod
    def of(cls, x):
        holes = np.isnan(x)
        if not holes.any():
            return cls(x, x.ravel(), holes, 0)
        nearest = distance_transform_edt(holes, return_distances=False, return_indices=True)
        layouts = [holes, *(np.diff(holes, axis=axis, prepend=False) for axis in range(x.ndim))]
        mask_bytes = min(len(zlib.compress(np.packbits(bits).tobytes(), 9)) for bits in layouts)
        return cls(x[tuple(nearest)], x[~holes], holes, mask_bytes)

    def ordinary(self, decoded):
        """What a peer decoded, to compare with `present`."""
        return decoded.ravel() if decoded.size == self.present.size else decoded[~self.holes]


def sz3(x, bound):
    config = pysz.szConfig()
    config.errorBoundMode, config.absErrorBound = pysz.szErrorBoundMode.ABS, bound
    data, _ = pysz.sz.compress(x.filled, config)
    return data, lambda: pysz.sz.decompress(data, x.filled.dtype.type, x.filled.shape)[0]


def sperr(x, level, mode="pwe"):
    data = imagecodecs.sperr_encode(x.filled, level, mode, numthreads=1)
    shape, dtype = x.filled.shape, x.filled.dtype
    return data, lambda: imagecodecs.sperr_decode(data, shape=shape, dtype=dtype, numthreads=1)


def zfp(x, bound):
    data = zfpy.compress_numpy(x.filled, tolerance=bound)
    return data, lambda: zfpy.decompress_numpy(data)


def rounded_pcodec(x, bound):
    step = x.present.dtype.type(2 * bound)
    whole = np.rint(x.present / step).astype(np.int32)
    data = pcodec.standalone.simple_compress(whole, pcodec.ChunkConfig())
    return data, lambda: pcodec.standalone.simple_decompress(data).astype(step.dtype) * step


# Each takes a prepared array and an error bound, and returns its bytes and a way to decode them.
PEERS = {"SZ3": sz3, "SPERR": sperr, "ZFP": zfp, "rounding + pcodec": rounded_pcodec}


def peers_for(x):
    return {name: peer for name, peer in PEERS.items() if peer is not sperr or x.ndim in (2, 3)}
