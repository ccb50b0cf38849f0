import gc
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from models_store import files


def test_two_threads_decode_at_once_while_the_collector_switches_between_them():
    data = bytes(files.encode(np.arange(3.0)))

    def decode(depth):  # the fault shows when the threads' stacks differ in depth
        switch()
        return decode(depth - 1) if depth else files.decode("a", data, files.checksum(data))

    def switch(*_):
        time.sleep(1e-5)

    thresholds = gc.get_threshold()
    gc.callbacks.append(switch)
    gc.set_threshold(3)
    try:
        with ThreadPoolExecutor(2) as pool:
            arrays = list(pool.map(decode, [0, 1, 2, 3] * 100))
    finally:
        gc.set_threshold(*thresholds)
        gc.callbacks.remove(switch)
    assert [each.tolist() for each in arrays] == [[0, 1, 2]] * 400
