import platform
import subprocess
import sys

import pytest

BLOCKS = """
import resource, sys
import numpy as np
from pargrid.core.arrays import keep_freed_memory
if sys.argv[1:]:
    keep_freed_memory()
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
for block in range(50):
    temporaries = [np.ones(150_000, np.float32) for _ in range(12)]
    del temporaries
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc needs it")
def test_keeping_freed_memory_still_spares_page_faults(monkeypatch):
    monkeypatch.delenv("MALLOC_TRIM_THRESHOLD_", raising=False)  # A Dask cluster sets it, which freezes the threshold.
    without, kept = (int(subprocess.check_output([sys.executable, "-c", BLOCKS, *flag])) for flag in ([], ["keep"]))
    assert kept < without / 10
