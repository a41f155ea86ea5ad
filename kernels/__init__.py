"""Numba kernels: numbers and explicit state in, numbers out.

A kernel takes a block of samples and gives the same result however the stream was cut into blocks. Its state is a
one-element record array, which can be copied and compared. Times are in seconds; NaN means "not known".
"""
