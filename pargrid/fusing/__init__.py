"""Ordinary NumPy arithmetic, run as one loop over the cells instead of one pass for each operation.

`deferred` records the arithmetic, `storing` turns it into a `program`, and that is run by `in_numpy` or, once there is
enough work, by `in_machine_code`. The two give the same bits.
"""
