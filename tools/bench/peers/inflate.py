"""The limit for jobs that need every body: libdeflate alone, on every core.

Usage: inflate.py FOLDER
"""

import ctypes
import os
import sys
from multiprocessing import Pool

library = ctypes.CDLL("libdeflate.so.0")
library.libdeflate_alloc_decompressor.restype = ctypes.c_void_p
library.libdeflate_gzip_decompress_ex.argtypes = [ctypes.c_void_p] * 7


def inflate(path: str) -> None:
    with open(path, "rb") as file:
        data = file.read()
    decompressor = library.libdeflate_alloc_decompressor()
    output = ctypes.create_string_buffer(8 << 20)
    used, made = ctypes.c_size_t(), ctypes.c_size_t()
    at = ctypes.cast(data, ctypes.c_void_p).value or 0
    end = at + len(data)
    sizes = (ctypes.addressof(used), ctypes.addressof(made))
    while at < end:
        assert library.libdeflate_gzip_decompress_ex(decompressor, at, end - at, output, len(output), *sizes) == 0
        at += used.value


if __name__ == "__main__":
    with Pool(len(os.sched_getaffinity(0))) as pool:
        pool.map(inflate, [entry.path for entry in os.scandir(sys.argv[1])], chunksize=1)
