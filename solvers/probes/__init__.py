"""Single steps on fixed input, whose results `gpu_check` compares between devices.

A probe is called like a solver. It gives a function, whose values are the step's results.
"""
