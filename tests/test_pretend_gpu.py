"""The device checks elsewhere mean something only if this device catches mistakes."""

import pytest
import torch
from support.pretend_gpu import pretend_gpu

MISTAKES = {
    "sum": lambda x: x + torch.ones(3),
    "product": lambda x: torch.eye(3) @ x,
    "out": lambda x: torch.add(x, x, out=torch.ones(3)),
    "cat": lambda x: torch.cat([x, torch.ones(1)]),
    "where": lambda x: torch.where(torch.ones(3) > 0, x, x),
    "index_select": lambda x: x.index_select(0, torch.arange(2)),
    "index a CPU tensor": lambda x: torch.ones(3)[x.long()],
    "assign": lambda x: x.__setitem__(x.long(), torch.ones(3)),
    "generator": lambda x: torch.rand(3, device=x.device, generator=torch.Generator()),
    "generator in place": lambda x: x.normal_(generator=torch.Generator()),
    "numpy": lambda x: x.numpy(),
}


@pytest.mark.parametrize("mistake", MISTAKES.values(), ids=MISTAKES)
def test_it_refuses_what_cuda_refuses(mistake):
    with pretend_gpu() as device:
        x = torch.ones(3, device=device)
        with pytest.raises((RuntimeError, TypeError), match=r"two devices|CPU generator|numpy"):
            mistake(x)


def test_it_computes_real_values():
    with pretend_gpu() as device:
        x = torch.arange(4.0).to(device)
        x[x > 1] = 7
        assert x.device == device
        assert (x * 2).cpu().tolist() == [0, 2, 14, 14]
