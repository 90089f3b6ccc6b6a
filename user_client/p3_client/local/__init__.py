"""The launcher of a stack on this machine, behind `p3 up` and `p3 down`."""
