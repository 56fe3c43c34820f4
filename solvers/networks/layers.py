"""Networks that start as the zero function, and so as corrections to a linear solution."""

import torch
from torch import Tensor, nn

LOW_DIMENSION = 4


def usual_width(dim: int) -> int:
    """The width of the hidden layers, as in the published methods' smaller set-ups."""
    return 100 if dim <= LOW_DIMENSION else 256


def perceptron(inputs: int, width: int, outputs: int) -> nn.Sequential:
    """Two hidden layers."""
    hidden = (nn.Linear(inputs, width), nn.ReLU(True), nn.Linear(width, width), nn.ReLU(True))
    return nn.Sequential(*hidden, zeroed(nn.Linear(width, outputs)))


def zeroed(layer: nn.Module) -> nn.Module:
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer


class Residual(nn.Module):
    """A linear map and a network side by side."""

    def __init__(self, inputs: int, outputs: int, network: nn.Module) -> None:
        super().__init__()
        self.linear = nn.Parameter(torch.zeros(inputs, outputs))
        self.network = network

    def forward(self, x: Tensor) -> Tensor:
        return torch.addmm(self.network(x), x, self.linear)
