import ast
import gc
import sys
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from rocflow.models_store import files


def test_a_second_thread_may_decode_while_the_first_is_inside_a_header():
    data, others = bytes(files.encode(np.arange(3.0))), []

    def decode():
        return files.decode("a", data, files.checksum(data)).tolist()

    def switch(*_):
        """A collection is where Python lets another thread run in the middle of a parse."""
        if sys._getframe(1).f_code is ast.parse.__code__ and len(others) < 12:
            others.append(pool.submit(decode))
            wait(others[-1:], timeout=0.02)

    thresholds = gc.get_threshold()
    with ThreadPoolExecutor(1) as pool:
        gc.callbacks.append(switch)
        gc.set_threshold(1)
        try:
            first = decode()
        finally:
            gc.set_threshold(*thresholds)
            gc.callbacks.remove(switch)
    assert all(each == [0, 1, 2] for each in (first, *(other.result() for other in others)))
