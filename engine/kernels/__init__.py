"""Vector arithmetic, special functions and points, and how they are compiled and cached.

`simd` has the vector type, `jit` the decorators, and `binding` the way in which one kernel calls
another by address. Read those three before you write a kernel.
"""
