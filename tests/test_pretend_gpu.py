"""The device tests prove something only if the pretend GPU refuses what CUDA would."""

import pytest
import torch
from support.pretend_gpu import DeviceMix, pretend_gpu


@pytest.mark.parametrize(
    "mistake",
    [
        lambda x: x + torch.ones(3),
        lambda x: torch.cat([x, torch.ones(3)]),
        lambda x: torch.add(x, x, out=torch.ones(3)),
        lambda x: torch.ones(3)[x.long()],
        lambda x: x.normal_(generator=torch.Generator()),
    ],
)
def test_mixing_devices_is_refused(mistake):
    with pretend_gpu() as device, pytest.raises(DeviceMix):
        mistake(torch.ones(3).to(device))
