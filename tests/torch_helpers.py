"""Apart from `helpers`, because a run imports torch if any module of its solver names it."""

import torch


def module(function, double=True):
    """A torch module that computes `function`, and is fed in float64 or float32."""

    class Function(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.type_of = torch.nn.Buffer(torch.zeros(1, dtype=torch.double if double else None))

        def forward(self, *inputs):
            return function(*inputs)

    return Function()
